//! The results as JUnit XML, for a build server.

use super::Report;
use crate::markup::escaped;

impl Report {
    pub fn junit(&self) -> String {
        let (name, all, failed) = (escaped(&self.project), self.tests.len(), self.failed);
        let mut xml = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"{name}\" tests=\"{all}\" failures=\"{failed}\">\n"
        );
        for tests in self.tests.chunk_by(|one, next| one.file == next.file) {
            let (name, file) = (escaped(&tests[0].name), escaped(&tests[0].file));
            let failed = tests.iter().filter(|test| test.failures().next().is_some()).count();
            let (all, seconds) = (tests.len(), tests.iter().map(|test| test.seconds).sum::<f64>());
            xml += &format!(
                "  <testsuite name=\"{name}\" tests=\"{all}\" failures=\"{failed}\" errors=\"0\" time=\"{seconds:.3}\">\n"
            );
            for test in tests {
                let (title, line, seconds) = (escaped(&test.title), test.line, test.seconds);
                xml += &format!(
                    "    <testcase name=\"{title}\" classname=\"{name}\" file=\"{file}\" line=\"{line}\" time=\"{seconds:.3}\">"
                );
                let lines: Vec<_> = test.failure_lines().map(|line| escaped(&line)).collect();
                if let Some(first) = lines.first() {
                    xml += &format!("<failure message=\"{first}\">{}</failure>", lines.join("\n"));
                }
                xml += "</testcase>\n";
            }
            xml += "  </testsuite>\n";
        }
        xml + "</testsuites>\n"
    }
}
