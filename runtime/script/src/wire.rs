//! What a run and its worker say to each other.

use std::collections::BTreeSet;
use std::io::{self, Read, Write};

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Data, Map, Outcome};

const LARGEST_MESSAGE: usize = 128 << 20;

/// Each is a file and a line.
pub type Breakpoints = BTreeSet<(String, usize)>;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Limits {
    pub(crate) seconds: f64,
    pub(crate) mebibytes: f64,
}

impl Limits {
    pub(crate) fn out_of_time(self) -> String {
        format!("it ran for more than {} s, and was stopped", self.seconds)
    }

    pub(crate) fn out_of_memory(self) -> String {
        format!("it used more than {} MiB, and was stopped", self.mebibytes)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Printing {
    pub(crate) sheets: Vec<String>,
    pub(crate) locale: String,
    pub(crate) title: String,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Work {
    Script {
        source: String,
        globals: Map,
        breakpoints: Option<Breakpoints>,
    },
    /// Gives the filled workbook.
    Fill {
        template: Vec<u8>,
        time: Timestamp,
    },
    Print {
        workbook: Vec<u8>,
        time: Timestamp,
        printing: Printing,
    },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) file: String,
    pub(crate) zone: String,
    pub(crate) limits: Limits,
    pub(crate) work: Work,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pause {
    pub file: String,
    pub line: usize,
    /// Each with its value, the latest first.
    pub variables: Vec<(String, String)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Resume {
    Continue,
    StepOver,
    StepInto,
    /// Prints what this gives, and pauses again.
    Evaluate(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    pub file: String,
    pub line: Option<usize>,
    pub message: String,
    /// It passed a limit.
    pub is_runaway: bool,
}

impl Fault {
    pub(crate) fn of(file: &str, message: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line: None, message: message.into(), is_runaway: false }
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        write!(f, "{}{line}: {}", self.file, self.message)
    }
}

impl std::error::Error for Fault {}

/// Each is answered with an `Outcome<Data>`.
#[derive(Serialize, Deserialize)]
pub(crate) enum Question {
    Call(String, Vec<Data>),
    /// The source of a library.
    Library(String),
    /// The source of a script, and these arguments as its parameters take them.
    Script(String, Map),
    Rows(crate::reports::Wanted),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum FromWorker {
    Ask(Question),
    Print(String),
    /// Answered with a [`Resume`] and the breakpoints.
    Pause(Pause),
    /// A worker that is spent holds much memory, and is not used again.
    End {
        result: Result<Data, Fault>,
        is_spent: bool,
    },
}

pub(crate) fn send(to: &mut impl Write, message: &impl Serialize) -> Outcome<()> {
    let mut bytes = postcard::to_extend(message, vec![0; 4]).map_err(|cause| cause.to_string())?;
    let length = bytes.len() - 4;
    if length > LARGEST_MESSAGE {
        return Err(format!("at most {} MiB can be passed at once", LARGEST_MESSAGE >> 20));
    }
    bytes[..4].copy_from_slice(&(length as u32).to_le_bytes());
    to.write_all(&bytes).and_then(|()| to.flush()).map_err(|cause| cause.to_string())
}

pub(crate) fn receive<T: DeserializeOwned>(from: &mut impl Read) -> io::Result<T> {
    let mut length = [0; 4];
    from.read_exact(&mut length)?;
    let mut bytes = vec![0; (u32::from_le_bytes(length) as usize).min(LARGEST_MESSAGE)];
    from.read_exact(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
