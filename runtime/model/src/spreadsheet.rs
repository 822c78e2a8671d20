//! Text that stays text in a spreadsheet.

const FORMULA_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

/// A spreadsheet must not take it for a formula.
pub fn guarded(cell: String) -> String {
    if cell.starts_with(FORMULA_STARTS) && cell.parse::<f64>().is_err() {
        format!("'{cell}")
    } else {
        cell
    }
}

pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(cell)
}
