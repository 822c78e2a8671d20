//! The thread that does all the designer's disk work: saving, the recovery copy, and watching for
//! changes made outside.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use mimic_engine::Wake;
use mimic_model::Project;
use mimic_model::store::{ProjectFolder, StoreError};

use super::recovery::{Recovered, Recovery};

const LOOK_EVERY: Duration = Duration::from_secs(1);

enum Order {
    /// With how many reloads the sender has seen.
    Save(Project, u64),
    /// Unsaved work; `None` when there is none. Then the recovered copy that this one replaces.
    Keep(Option<Project>, Option<Box<Recovered>>),
    /// Ends the thread, and throws the recovery copy away.
    Close,
}

pub(crate) enum News {
    Saved(Project),
    NotSaved(String),
    ChangedOutside(Project),
    Trouble(String),
}

pub(crate) struct Keeper {
    orders: Option<SyncSender<Order>>,
    news: Receiver<News>,
    reloads_seen: u64,
    thread: Option<JoinHandle<()>>,
}

impl Keeper {
    pub(crate) fn start(folder: ProjectFolder, saved: Project, wake: Wake) -> Self {
        let ((orders, waiting), (sender, news)) = (mpsc::sync_channel(4), mpsc::sync_channel(64));
        let tell = Box::new(move |news| drop(sender.send(news).map(|()| wake())));
        let worker = Worker {
            stamps: Vec::new(),
            folder,
            saved,
            recovery: None,
            reloads: 0,
            last_trouble: String::new(),
            unreadable: None,
            tell,
        };
        Self {
            orders: Some(orders),
            news,
            reloads_seen: 0,
            thread: Some(std::thread::spawn(move || worker.run(&waiting))),
        }
    }

    /// False when the thread is too busy; try again.
    fn order(&self, order: Order) -> bool {
        self.orders.as_ref().is_some_and(|orders| orders.try_send(order).is_ok())
    }

    pub(crate) fn save(&self, project: Project) -> bool {
        self.order(Order::Save(project, self.reloads_seen))
    }

    pub(crate) fn keep(&self, work: Option<Project>, replaces: Option<Recovered>) -> bool {
        self.order(Order::Keep(work, replaces.map(Box::new)))
    }

    /// The work is saved, or has been given up.
    pub(crate) fn close(&mut self) {
        if let Some(orders) = self.orders.take() {
            let _ = orders.send(Order::Close);
        }
    }

    pub(crate) fn take_news(&mut self) -> Option<News> {
        let news = self.news.try_recv().ok()?;
        self.reloads_seen += u64::from(matches!(news, News::ChangedOutside(_)));
        Some(news)
    }
}

impl Drop for Keeper {
    /// Lets it finish what it was given. Without [`Self::close`] the recovery copy stays.
    fn drop(&mut self) {
        self.orders = None;
        self.news.iter().for_each(drop);
        self.thread.take().map(JoinHandle::join);
    }
}

struct Worker {
    folder: ProjectFolder,
    saved: Project,
    recovery: Option<Recovery>,
    stamps: Vec<(PathBuf, u64, Option<SystemTime>)>,
    reloads: u64,
    last_trouble: String,
    /// Why the files on disk cannot be read, while they cannot.
    unreadable: Option<String>,
    tell: Box<dyn Fn(News) + Send>,
}

/// Cheap to take, and different whenever a file is.
fn stamps(root: &Path) -> Vec<(PathBuf, u64, Option<SystemTime>)> {
    let entries = mimic_model::store::FOLDERS
        .into_iter()
        .filter_map(|folder| std::fs::read_dir(root.join(folder)).ok())
        .flatten()
        .flatten();
    entries
        .filter_map(|entry| {
            entry.metadata().ok().map(|about| (entry.path(), about.len(), about.modified().ok()))
        })
        .collect()
}

impl Worker {
    fn run(mut self, orders: &Receiver<Order>) {
        let mut looked = Instant::now();
        loop {
            match orders.recv_timeout(LOOK_EVERY) {
                Ok(Order::Save(project, reloads_seen)) => self.save(project, reloads_seen),
                Ok(Order::Keep(work, replaced)) => match self.keep(work) {
                    Ok(()) => replaced.into_iter().for_each(|replaced| replaced.discard()),
                    Err(cause) => self.trouble(format!(
                        "Unsaved work cannot be kept for recovery, so save often: {cause}"
                    )),
                },
                Ok(Order::Close) => return self.recovery.into_iter().for_each(Recovery::discard),
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if looked.elapsed() >= LOOK_EVERY {
                self.look();
                looked = Instant::now();
            }
        }
    }

    fn save(&mut self, project: Project, reloads_seen: u64) {
        self.look();
        // Work that has not taken in a reload would undo it.
        let outcome = if reloads_seen == self.reloads {
            self.folder.save(&project).map_err(|cause| cause.to_string())
        } else {
            Err("the files have just changed on disk; look at what came in, and save again"
                .to_owned())
        };
        match outcome {
            Ok(()) => {
                self.saved = project.clone();
                (self.tell)(News::Saved(project));
            }
            Err(cause) => {
                (self.tell)(News::NotSaved(self.unreadable.as_ref().map_or(cause, |fault| {
                    format!("a file on disk must be mended first: {fault}")
                })))
            }
        }
    }

    fn keep(&mut self, work: Option<Project>) -> Result<(), String> {
        let recovery = self.recovery.take();
        let Some(work) = work else {
            recovery.into_iter().for_each(Recovery::discard);
            return Ok(());
        };
        self.recovery
            .insert(recovery.map_or_else(|| Recovery::begin(self.folder.root()), Ok)?)
            .keep(&self.saved, &work)
    }

    fn look(&mut self) {
        let now = stamps(self.folder.root());
        if std::mem::replace(&mut self.stamps, now) == self.stamps {
            return;
        }
        let reloaded = self.folder.reload();
        self.unreadable = reloaded.as_ref().err().map(ToString::to_string);
        match reloaded {
            Ok(None) => {}
            Ok(Some(project)) => {
                (self.saved, self.reloads) = (project.clone(), self.reloads + 1);
                (self.tell)(News::ChangedOutside(project));
            }
            Err(StoreError::NotAProject(_)) => self.trouble(
                "The project's files are gone from disk. Use Save as to keep your work.".to_owned(),
            ),
            Err(cause) => {
                self.trouble(format!("The files changed on disk, and were not taken in: {cause}"))
            }
        }
    }

    fn trouble(&mut self, message: String) {
        if message != self.last_trouble {
            self.last_trouble.clone_from(&message);
            (self.tell)(News::Trouble(message));
        }
    }
}
