// Writes the selected tags, or all, as CSV. "Import tags" reads it back.
let paths = if selected.is_empty() { tags::find("/") } else { selected };
let rows = paths.map(|path| tags::get(path) + #{ path: path });
if args.only_logged {
    rows.retain(|row| row.log ?? false);
}
let columns = ["path", "type", "description", "unit", "min", "max"];
output(csv::text(rows, #{ columns: columns, separator: args.separator }));
print(`Tags: ${rows.len()}`);
