//! The results as a page that a customer can print and sign.

use blake2::{Blake2s256, Digest};
use mimic_model::{Project, store};

use super::{Report, TestResult, Verdict};
use crate::markup::{escaped, figure, page};

const SIGNATURES: &str = "<div class=\"signatures\"><h2>Acceptance</h2>\n<table>\
<tr><th></th><th>Name</th><th>Date</th><th>Signature</th></tr>\
<tr><td>For the integrator</td><td></td><td></td><td></td></tr>\
<tr><td>For the customer</td><td></td><td></td><td></td></tr></table></div>\n";

/// Ties a signature to one version. Users are left out, since passwords change on site.
fn fingerprint(project: &Project) -> String {
    let Ok(files) = store::to_files(&Project { users: Default::default(), ..project.clone() })
    else {
        return "none".to_owned();
    };
    let mut hash = Blake2s256::new();
    for (name, bytes) in files {
        hash.update(format!("{name}\0{}\0", bytes.len()));
        hash.update(bytes);
    }
    hash.finalize().iter().take(10).map(|byte| format!("{byte:02x}")).collect()
}

fn verdict(verdict: Verdict, cause: Option<&str>) -> String {
    let word = match verdict {
        Verdict::Passed => "✓ Passed",
        Verdict::Failed => "✗ Failed",
        Verdict::Skipped => "Not run",
    };
    format!(
        "<td class=\"{verdict}\">{word}{}</td>",
        cause.map(|it| format!(": {}", escaped(it))).unwrap_or_default()
    )
}

fn section(number: usize, test: &TestResult) -> String {
    let mut html = format!(
        "<h2 id=\"test{number}\">{number}. {} <small>{}</small></h2>\n",
        escaped(&test.title),
        escaped(&test.file)
    );
    html += "<table class=\"steps\"><tr><th>Line</th><th>Step</th><th>Result</th></tr>\n";
    for step in &test.steps {
        html += &format!(
            "<tr><td>{}</td><td><code>{}</code></td>{}</tr>\n",
            step.line,
            escaped(&step.text),
            verdict(step.result, step.message.as_deref())
        );
        if !step.pictures.is_empty() {
            let figures: String =
                step.pictures.iter().map(|it| figure(&it.caption, &it.png)).collect();
            html += &format!(
                "<tr><td></td><td colspan=\"2\"><div class=\"pictures\">{figures}</div></td></tr>\n"
            );
        }
    }
    html + "</table>\n"
}

impl Report {
    pub fn protocol(&self, project: &Project) -> String {
        let time = mimic_model::format::time(self.time, "%Y-%m-%d %H:%M %Z");
        let facts = [
            ("Result", self.tally()),
            ("Run", format!("{time}, by Mimicboard {}, with no device", env!("CARGO_PKG_VERSION"))),
            ("Fingerprint of the project", fingerprint(project)),
            ("Coverage", self.coverage.tally()),
        ];
        let mut html = "<table>\n".to_owned();
        html.extend(
            facts.map(|(name, fact)| {
                format!("<tr><th>{name}</th><td>{}</td></tr>\n", escaped(&fact))
            }),
        );
        html += "</table>\n<h2>Tests</h2>\n<table class=\"steps\">\n";
        for (test, number) in self.tests.iter().zip(1..) {
            html += &format!(
                "<tr><td>{number}</td><td><a href=\"#test{number}\">{}</a></td>{}</tr>\n",
                escaped(&test.title),
                verdict(test.result, None)
            );
        }
        html += "</table>\n";
        html += SIGNATURES;
        html.extend(self.tests.iter().zip(1..).map(|(test, number)| section(number, test)));
        if !self.coverage.unreached.is_empty() {
            html += "<h2>Not reached by any test</h2>\n<table><tr><th>Display</th><th>Object</th><th>Kind</th><th>What</th></tr>\n";
            for it in &self.coverage.unreached {
                let [display, object, what] =
                    [&it.display, &it.object, &it.what].map(|it| escaped(it));
                html += &format!(
                    "<tr><td>{display}</td><td>{object}</td><td>{}</td><td><code>{what}</code></td></tr>\n",
                    it.kind
                );
            }
            html += "</table>\n";
        }
        page(&format!("Display test protocol: {}", self.project), &html)
    }
}
