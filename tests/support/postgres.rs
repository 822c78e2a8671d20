//! A PostgreSQL server of the test's own, on loopback. The history's own tests use it too.

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

/// The server refuses to run as root.
const NOBODY: u32 = 65534;
/// `scada` needs no password, `guarded` does, and `sealed` needs TLS.
const ACCESS: &str = "host all scada 127.0.0.1/32 trust\n\
    host all guarded 127.0.0.1/32 scram-sha-256\nhostssl all sealed 127.0.0.1/32 trust\n";

pub struct Postgres {
    folder: tempfile::TempDir,
    pub port: u16,
    server: Option<Child>,
}

/// Debian keeps the server's programs off the path.
fn program(name: &str) -> Command {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let folders = versions.map(|version| version.path().join("bin"));
    let newest = folders.filter(|folder| folder.join("initdb").exists()).max();
    let mut command = Command::new(newest.map_or(name.into(), |folder| folder.join(name)));
    command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
    command.stdin(Stdio::null());
    command
}

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap_or_else(|cause| {
        panic!("{command:?}: {cause}; scripts/test installs what the tests need")
    });
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap().trim_end().to_owned()
}

impl Postgres {
    pub fn start() -> Self {
        let mut postgres = Self { folder: tempfile::tempdir().unwrap(), port: 0, server: None };
        postgres.hand_over(postgres.folder.path());
        let options = "-D data -U scada -E UTF8 --locale C --no-sync".split(' ');
        succeed(postgres.as_owner("initdb").args(options));
        fs::write(postgres.path("data/pg_hba.conf"), ACCESS).unwrap();
        postgres.port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        postgres.restart();
        postgres
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn is_root(&self) -> bool {
        tempfile::tempfile().unwrap().metadata().unwrap().uid() == 0
    }

    /// Makes a file the server's alone.
    pub fn hand_over(&self, path: &Path) {
        fs::set_permissions(path, fs::Permissions::from_mode(0o700)).unwrap();
        if self.is_root() {
            chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
        }
    }

    fn as_owner(&self, name: &str) -> Command {
        let mut command = program(name);
        command.current_dir(self.folder.path());
        if self.is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    /// On the same port, and with whatever recovery it needs.
    pub fn restart(&mut self) {
        self.kill();
        let (deadline, port) = (Instant::now() + Duration::from_secs(60), self.port.to_string());
        loop {
            // It does not start while a killed process still has its memory.
            if self.server.as_mut().is_none_or(|server| server.try_wait().unwrap().is_some()) {
                let mut command = self.as_owner("postgres");
                // The tests kill the server, and not the machine, so nothing needs syncing.
                command.args(["-D", "data", "-h", "127.0.0.1", "-p", &port, "-k", "", "-F"]);
                command.args([
                    "-c",
                    "shared_buffers=16MB",
                    "-c",
                    "dynamic_shared_memory_type=mmap",
                ]);
                let log = File::create(self.path("log")).unwrap();
                self.server = Some(command.stderr(log).spawn().unwrap());
            }
            std::thread::sleep(Duration::from_millis(30));
            let log = fs::read_to_string(self.path("log")).unwrap();
            if log.contains("is ready to accept connections") {
                return;
            }
            assert!(Instant::now() < deadline, "{log}");
        }
    }

    /// To the server and all its processes. It is stopped meanwhile, so that it starts no more.
    pub fn signal(&self, name: &str) {
        let Some(id) = self.server.as_ref().map(Child::id) else { return };
        let script = format!("kill -STOP {id}; kill -{name} $(pgrep -P {id}); kill -{name} {id}");
        succeed(Command::new("sh").args(["-c", &script]));
    }

    pub fn kill(&mut self) {
        self.signal("KILL");
        if let Some(mut server) = self.server.take() {
            server.wait().unwrap();
        }
    }

    pub fn url(&self) -> String {
        format!("postgres://scada@127.0.0.1:{}/postgres", self.port)
    }

    /// A line for each row, with bars between its cells.
    #[track_caller]
    pub fn sql(&self, sql: &str) -> String {
        let mut psql = program("psql");
        psql.env("PGTZ", "UTC").env("PGCLIENTENCODING", "UTF8");
        succeed(psql.args(["-XAtq", "-d", &self.url(), "-c", sql]))
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // Unlike a kill, this frees its shared memory.
        self.signal("CONT");
        if let Some(mut server) = self.server.take() {
            succeed(Command::new("sh").args(["-c", &format!("kill -QUIT {}", server.id())]));
            server.wait().unwrap();
        }
    }
}
