//! The thread that talks to a server for the browser.

use std::time::Duration;

use mimic_model::TagPath;
use mimic_model::device::opcua::{Node, Settings};
use mimic_opcua::client::{Client, Entry};
use mimic_opcua::{Fault, Vault};
use tokio::sync::mpsc;

use super::new_tags::{Gathered, gather};

const MOST_WAITING: usize = 32;
/// A small server has few sessions, so none is held for long.
const IDLE: Duration = Duration::from_secs(5);

pub(super) enum Question {
    /// `None` is the top.
    Children(Option<Node>),
    /// For tags in that folder.
    Variables(Vec<Entry>, TagPath),
}

pub(super) enum Answer {
    Children(Option<Node>, Result<Vec<Entry>, Fault>),
    Variables(Result<Gathered, Fault>),
}

/// Dropping it ends the thread.
pub(super) struct Visitor {
    questions: mpsc::Sender<Question>,
    answers: mpsc::Receiver<Answer>,
}

async fn answer(question: Question, client: Result<&Client, Fault>) -> Answer {
    match question {
        Question::Children(node) => {
            let children = async { client?.browse(node.as_ref()).await }.await;
            Answer::Children(node, children)
        }
        Question::Variables(entries, folder) => {
            Answer::Variables(async { gather(client?, entries, folder).await }.await)
        }
    }
}

impl Visitor {
    pub(super) fn start(context: egui::Context, settings: Settings, vault: Vault) -> Self {
        let ((questions, mut asked), (answered, answers)) =
            (mpsc::channel(MOST_WAITING), mpsc::channel(MOST_WAITING));
        let window = context.viewport_id();
        let visit = async move {
            while let Some(first) = asked.recv().await {
                let (client, mut next) =
                    (Client::connect(&settings, &vault, Default::default()).await, Some(first));
                while let Some(question) = next.take() {
                    tokio::select! {
                        answer = answer(question, client.as_ref().map_err(Fault::clone)) => drop(answered.send(answer).await),
                        () = answered.closed() => break,
                    }
                    context.request_repaint_of(window);
                    if client.as_ref().is_ok_and(Client::is_connected) {
                        next = tokio::time::timeout(IDLE, asked.recv()).await.ok().flatten();
                    }
                }
                if let Ok(client) = client {
                    client.close().await;
                }
                if answered.is_closed() {
                    return;
                }
            }
        };
        std::thread::spawn(move || {
            match tokio::runtime::Builder::new_current_thread().enable_all().build() {
                Ok(runtime) => runtime.block_on(visit),
                Err(cause) => tracing::warn!("the OPC UA browser cannot start: {cause}"),
            }
        });
        Self { questions, answers }
    }

    /// False if too many are waiting.
    pub(super) fn ask(&self, question: Question) -> bool {
        self.questions.try_send(question).is_ok()
    }

    pub(super) fn next_answer(&mut self) -> Option<Answer> {
        self.answers.try_recv().ok()
    }
}
