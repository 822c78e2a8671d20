// A library: other scripts import it.

// One aggregate over a whole span.
fn one(path, aggregate, span) {
    let result = history::read(path, span + #{ aggregate: aggregate })[0];
    if !result.is_good() {
        throw `${path} has no history for that time`;
    }
    result.value
}

// In m³, from a flow in m³/h.
fn volume(path, span) {
    one(path, "total", span) / 3600
}
