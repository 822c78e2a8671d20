// Makes or changes a tag for each row of a CSV file. The column "path" names it.
for (cells, at) in csv::parse(args.file) {
    try {
        let row = #{};
        for heading in cells.keys() {
            let key = heading.to_lower();
            let cell = cells[heading];
            row[key] = if cell == "" { () } else if key in ["min", "max"] { number(replaced(cell, ",", ".", true, 1, false)) } else { cell };
        }
        let path = row.remove("path");
        if tags::exists(path) { tags::update(path, row) } else { tags::create(path, row) }
    } catch (why) {
        throw `row ${at + 1} after the heading: ${why}`;
    }
}
