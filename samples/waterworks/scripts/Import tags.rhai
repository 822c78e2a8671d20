// Makes or changes a tag for each row of a CSV file. The column "path" names it.
for row in csv::parse(args.file) {
    let path = row.remove("path");
    for key in row.keys() {
        if row[key] == "" {
            row[key] = ();
        } else if key in ["min", "max"] {
            row[key] = number(row[key]);
        }
    }
    if tags::exists(path) { tags::update(path, row) } else { tags::create(path, row) }
}
