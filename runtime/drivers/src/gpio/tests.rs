use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::*;
use crate::rig::Rig;

/// The level of each line that it has.
type Board = Arc<Mutex<HashMap<u16, bool>>>;

impl Pins for Board {
    fn check(&self) -> Result<(), String> {
        if self.lock().unwrap().is_empty() { Err("unplugged".to_owned()) } else { Ok(()) }
    }

    fn read(&mut self, line: &Line) -> Result<bool, String> {
        self.lock().unwrap().get(&line.offset).copied().ok_or("no such line".to_owned())
    }

    fn write(&mut self, line: &Line, is_high: bool) -> Result<(), String> {
        self.read(line)?;
        self.lock().unwrap().insert(line.offset, is_high);
        Ok(())
    }
}

fn start(tags: &str) -> (Rig, Board, JoinHandle<Ended>) {
    let (rig, board) = (Rig::new("gpio://", tags), Board::new(HashMap::from([(1, true)]).into()));
    let (port, pins) = (rig.port.clone(), board.clone());
    (rig, board, tokio::spawn(async move { drive(&port, &Settings::default(), pins).await }))
}

#[tokio::test(start_paused = true)]
async fn a_bounce_is_ignored_and_endless_chatter_is_stale() {
    let (rig, board, driver) = start(
        "'/door' = { type = 'int', read = 'input 1 active-low' }\n'/none' = { read = 'input 2' }",
    );
    let hold = async |is_high, time| {
        board.lock().unwrap().insert(1, is_high);
        sleep(Duration::from_millis(time)).await;
        rig.shows("/door")
    };
    assert_eq!([hold(true, 15).await, hold(true, 50).await], ["unknown", "0 good"]);
    assert_eq!(
        [hold(false, 20).await, hold(true, 50).await, hold(false, 50).await],
        ["0 good", "0 good", "1 good"]
    );
    for step in 0..60 {
        hold(step % 2 == 0, 20).await;
    }
    assert_eq!(
        [rig.shows("/door"), hold(false, 50).await, rig.shows("/none")],
        ["1 stale", "1 good", "bad"]
    );
    board.lock().unwrap().clear();
    assert_eq!(driver.await.unwrap().unwrap_err().0, "unplugged");
}

#[tokio::test]
async fn an_output_moves_only_on_a_command_and_a_double_points_off_is_off() {
    let (rig, board, _driver) = start(
        "'/lamp' = { type = 'bool', write = 'output 1 active-low' }\n'/none' = { type = 'bool', write = 'output 2' }\n\
        '/breaker' = { type = 'int', write = 'output 1', states = ['Between', 'Off', 'On', 'Faulty'] }",
    );
    tokio::task::yield_now().await;
    let level = || board.lock().unwrap()[&1];
    assert!(level());
    assert_eq!((rig.command("/lamp", true).await, level()), (Ok(()), false));
    assert_eq!((rig.command("/breaker", "On").await, level()), (Ok(()), true));
    assert_eq!((rig.command("/breaker", "Off").await, level()), (Ok(()), false));
    assert!(matches!(rig.command("/breaker", "Faulty").await, Err(Failure::BadValue(_))));
    assert_eq!(rig.command("/none", true).await, Err(Failure::Rejected("no such line".to_owned())));
}
