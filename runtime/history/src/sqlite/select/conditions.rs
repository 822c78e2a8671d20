//! Finds in a query's text the conditions that every row it takes from `history` must meet.
//!
//! Missing one only loads more rows, so whatever is not plainly of the form
//! `FROM history [alias] WHERE a AND b ...` yields none.

/// One place where the query reads `history`.
#[derive(Debug, Default, PartialEq)]
pub struct Use<'a> {
    pub alias: Option<&'a str>,
    /// Conditions that mention `tag`, and perhaps other columns.
    pub on_tag: Vec<&'a str>,
    /// Expressions that `time` is not below.
    pub earliest: Vec<&'a str>,
    /// Expressions that `time` is not above.
    pub latest: Vec<&'a str>,
}

#[derive(Clone, Copy)]
struct Token<'a> {
    text: &'a str,
    start: usize,
    /// How many brackets and `CASE`s it is within.
    depth: i32,
}

impl Token<'_> {
    fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    fn is_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(word))
    }

    fn names(&self, name: &str) -> bool {
        self.text.trim_matches(['"', '`', '[', ']']).eq_ignore_ascii_case(name)
    }
}

const CLAUSE_ENDS: &[&str] =
    &["group", "having", "window", "order", "limit", "union", "intersect", "except", ";"];
/// Operators that bind no tighter than a comparison.
const LOOSE_OPERATORS: &[&str] = &[
    "<", "<=", ">", ">=", "=", "==", "!=", "<>", "is", "in", "not", "like", "glob", "regexp",
    "match", "between", "isnull", "notnull", "collate",
];

pub fn uses_of_history(sql: &str) -> Vec<Use<'_>> {
    let tokens = tokens(sql);
    let has_with = tokens.iter().any(|token| token.is("with"));
    let mut uses = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let (before, after) = (tokens[..index].last(), &tokens[index + 1..]);
        let is_qualifier = after.first().is_some_and(|next| next.is("."));
        // SQLite also takes a text for the name of a table.
        let is_text_as_name = token.is("'history'")
            && before.is_some_and(|before| before.is_any(&["from", "join", ",", "(", ".", "in"]));
        if (token.names("history") || is_text_as_name) && !is_qualifier {
            let is_alone = before.is_some_and(|before| before.is("from"));
            uses.push(
                is_alone.then(|| read_use(sql, after, has_with)).flatten().unwrap_or_default(),
            );
        }
    }
    uses
}

fn read_use<'a>(sql: &'a str, after: &[Token<'a>], has_with: bool) -> Option<Use<'a>> {
    let keyword = after.iter().take(3).position(|token| token.is("where"))?;
    let depth = after[keyword].depth;
    let alias = match &after[..keyword] {
        [] => None,
        [alias] if !alias.is(")") => Some(alias.text),
        [word, alias] if word.is("as") => Some(alias.text),
        _ => return None,
    };
    let clause = &after[keyword + 1..];
    let is_end = |it: &Token| it.depth < depth || (it.depth == depth && it.is_any(CLAUSE_ENDS));
    let clause = &clause[..clause.iter().position(is_end).unwrap_or(clause.len())];
    let mut found = Use { alias, ..Use::default() };
    for term in terms(clause, depth) {
        // On its own, a subquery would not see the query's WITH tables.
        if has_with && term.iter().any(|token| token.is("select")) {
            continue;
        }
        if term.iter().any(|token| token.names("tag")) {
            found.on_tag.extend(text(sql, term));
        }
        add_time_bounds(&mut found, sql, term, depth);
    }
    Some(found)
}

/// The parts of `clause` that must all be true.
fn terms<'a, 'b>(clause: &'b [Token<'a>], depth: i32) -> Vec<&'b [Token<'a>]> {
    if clause.iter().any(|token| token.depth == depth && token.is("or")) {
        return vec![clause];
    }
    let mut open_betweens = 0;
    let is_joint = |token: &Token| {
        let is = |word| token.depth == depth && token.is(word);
        let is_joint = is("and") && open_betweens == 0;
        open_betweens += i32::from(is("between")) - i32::from(is("and") && !is_joint);
        is_joint
    };
    clause.split(is_joint).collect()
}

fn add_time_bounds<'a>(found: &mut Use<'a>, sql: &'a str, term: &[Token], depth: i32) {
    let term = match term {
        [table, dot, rest @ ..] if dot.is(".") && table.names(found.alias.unwrap_or("history")) => {
            rest
        }
        _ => term,
    };
    let [column, operator, rest @ ..] = term else { return };
    let is_loose =
        |token: &Token| token.depth == depth && (token.is_any(LOOSE_OPERATORS) || token.is("or"));
    if !column.names("time") || rest.iter().any(is_loose) {
        return;
    }
    if operator.is("between") {
        let mut bounds = rest.split(|token| token.depth == depth && token.is("and"));
        found.earliest.extend(bounds.next().and_then(|bound| text(sql, bound)));
        found.latest.extend(bounds.next().and_then(|bound| text(sql, bound)));
    }
    if operator.is_any(&[">", ">=", "=", "=="]) {
        found.earliest.extend(text(sql, rest));
    }
    if operator.is_any(&["<", "<=", "=", "=="]) {
        found.latest.extend(text(sql, rest));
    }
}

fn text<'a>(sql: &'a str, tokens: &[Token]) -> Option<&'a str> {
    let (first, last) = (tokens.first()?, tokens.last()?);
    sql.get(first.start..last.start + last.text.len())
}

fn tokens(sql: &str) -> Vec<Token<'_>> {
    let is_word = |letter: char| letter.is_alphanumeric() || !letter.is_ascii() || letter == '_';
    let mut tokens = Vec::new();
    // The word that closes each open bracket or `CASE`: elsewhere `end` can be a name.
    let mut closers: Vec<&str> = Vec::new();
    let mut start = 0;
    while let Some(letter) = sql[start..].chars().next() {
        let rest = &sql[start..];
        let through = |skip: usize, end: &str| {
            rest[skip..].find(end).map_or(rest.len(), |at| skip + at + end.len())
        };
        let is_comment = rest.starts_with("--") || rest.starts_with("/*");
        let length = match letter {
            '-' if is_comment => through(2, "\n"),
            '/' if is_comment => through(2, "*/"),
            '\'' | '"' | '`' => through(1, &rest[..1]),
            '[' => through(1, "]"),
            '<' | '>' | '=' | '!' => rest.find(|next| !"<>=!".contains(next)).unwrap_or(rest.len()),
            _ if is_word(letter) || letter == ':' => {
                let ends = |&(_, next): &(usize, char)| !is_word(next) && next != '$';
                rest.char_indices().skip(1).find(ends).map_or(rest.len(), |(at, _)| at)
            }
            _ => 1,
        };
        let mut token = Token { text: &rest[..length], start, depth: 0 };
        start += length;
        if !is_comment && !letter.is_ascii_whitespace() {
            closers.pop_if(|closer| token.is(closer));
            token.depth = closers.len() as i32;
            closers.extend(token.is("(").then_some(")").or(token.is("case").then_some("end")));
            tokens.push(token);
        }
    }
    tokens
}
