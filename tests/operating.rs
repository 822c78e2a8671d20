//! Using a station by mouse and keyboard.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::json;

use crate::support::api::GOOD;
use crate::support::picture::MARK;
use crate::support::{Api, Folder, Peer, Process, Screen, becomes, until};

const GROUND: u32 = 0xD9DCDF;
const SIZE: &str = "width = 1280\nheight = 720\n";

/// Squares of 100, side by side from 100,100.
fn squares(rests: &[&str]) -> String {
    let square = |(rest, id): (&&str, u32)| {
        format!(
            "[[object]]\nid = {id}\nx = {}\ny = 100\nwidth = 100\nheight = 100\n{rest}\n",
            200 * id - 100
        )
    };
    rests.iter().zip(1..).map(square).collect()
}

#[test]
fn commands_need_a_log_on_and_a_double_click_sends_one() {
    let (screen, mut peer) = (Screen::new(), Peer::modbus(Vec::new()));
    let objects = squares(&[
        "kind = 'button'\naction = [{ do = 'toggle', tag = '/run' }]",
        "kind = 'button'\naction = [{ do = 'prompt', tag = '/speed' }]",
        "kind = 'button'\naction = [{ do = 'write', tag = '/speed', value = '{/speed} + 1', confirm = true }]",
    ]);
    let tags = "'/run' = { type = 'bool', device = 'plc', read = 'coil 0', write = 'coil 0' }\n\
        '/speed' = { type = 'int', max = 100, device = 'plc', read = 'holding 0', write = 'holding 0' }";
    let folder = Folder::with_project(&[
        ("tags.toml", tags),
        ("displays/main.toml", &[SIZE, &objects].concat()),
    ]);
    peer.add_to(&folder);
    folder.add_user("shift", "operator", "secret").exits(0);
    let api = Api::start(&folder, screen.command(&folder, &["run", "p"]), "shift", "secret");
    api.shows("/run", "0", GOOD);
    let is_unveiled = || screen.look().at(20, 700) == GROUND;
    becomes(is_unveiled, true);

    screen.click(150, 150, 1);
    // The refusal appears in the corner.
    until(|| screen.look().at(1200, 690), |&pixel| pixel != GROUND);
    screen.click(1050, -20, 1);
    becomes(is_unveiled, false);
    screen.xdotool(&["sleep", "1", "type", "--delay", "250", "shift\tsecret"]);
    screen.xdotool(&["key", "Return"]);
    becomes(is_unveiled, true);
    assert_eq!(peer.requests(&[5, 6]).len(), 0);

    screen.click(150, 150, 2);
    api.shows("/run", "1", GOOD);
    screen.click(350, 150, 1);
    becomes(is_unveiled, false);
    screen.xdotool(&["sleep", "1", "type", "--delay", "250", "420"]);
    screen.xdotool(&["key", "--delay", "250", "Return", "BackSpace", "Return"]);
    api.shows("/speed", "42", GOOD);

    screen.click(550, 150, 1);
    becomes(|| screen.has_dialog(), true);
    screen.xdotool(&["key", "Escape"]);
    becomes(is_unveiled, true);
    screen.click(550, 150, 2);
    screen.confirm();
    api.shows("/speed", "43", GOOD);
    assert_eq!(
        peer.requests(&[5, 6])
            .iter()
            .map(|request| request["function"].clone())
            .collect::<Vec<_>>(),
        [json!(5), json!(6), json!(6)]
    );
}

#[test]
fn links_scripts_and_local_variables_work_and_an_endless_script_harms_nothing() {
    let main = squares(&[
        "kind = 'button'\naction = [{ do = 'open', display = 'detail', args = { tag = '/colour' } }]",
        "kind = 'rectangle'\nbind.fill = '{@choice} ?? \"#111111\"'",
        "kind = 'symbol'\nsymbol = 'runaway'",
        "kind = 'rectangle'\nbind.fill = { value = '\"#222222\"', when = 'hover' }",
    ]);
    let detail = format!(
        "{SIZE}background = '#333333'\nparameter = [{{ name = 'tag', type = 'tag' }}]\non_hide = 'write(\"@choice\", {{$tag}})'\n\
         while_showing = 'write(\"$tag\", \"#444444\")'\n{}",
        squares(&["kind = 'rectangle'\nbind.fill = '{$tag}'"])
    );
    let folder = Folder::with_project(&[
        ("tags.toml", "'/colour' = { type = 'text', initial = 'white' }"),
        ("displays/main.toml", &[SIZE, &main].concat()),
        ("displays/detail.toml", &detail),
        ("displays/runaway.toml", "symbol = true\non_show = 'loop {}'"),
    ]);
    let screen = Screen::new();
    let start = || Process::start(&mut screen.command(&folder, &["run", "p", "--display", "main"]));
    let station = start();
    becomes(
        || (screen.look().at(350, 150), screen.look().is_marked([500, 100, 100, 100])),
        (0x111111, true),
    );
    screen.xdotool(&["mousemove", "750", "190"]);
    becomes(|| screen.look().at(710, 110), 0x222222);

    screen.click(150, 150, 1);
    becomes(|| (screen.look().at(20, 700), screen.look().at(110, 110)), (0x333333, 0x444444));
    screen.xdotool(&["key", "alt+Left"]);
    becomes(|| screen.look().at(350, 150), 0x444444);

    until(|| folder.path("p.data/locals.json").exists(), |&is_saved| is_saved);
    drop(station);
    until(|| screen.look().at(20, 700), |&pixel| pixel != GROUND);
    let _station = start();
    becomes(|| screen.look().at(350, 150), 0x444444);
}

#[test]
fn a_remote_image_follows_its_server_and_shows_when_it_is_old() {
    let (screen, camera) = (Screen::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let image = format!(
        "kind = 'remote-image'\nrefresh_s = 0.2\nsource = 'http://{}/now.png'",
        camera.local_addr().unwrap()
    );
    let folder =
        Folder::with_project(&[("displays/main.toml", &[SIZE, &squares(&[&image])].concat())]);
    let _station =
        Process::start(screen.command(&folder, &["run", "p"]).env("NO_PROXY", "127.0.0.1"));
    let answer = |status: &str, grey: u8| {
        let mut png = std::io::Cursor::new(Vec::new());
        image::GrayImage::from_pixel(4, 4, image::Luma([grey]))
            .write_to(&mut png, image::ImageFormat::Png)
            .unwrap();
        let (mut stream, _) = camera.accept().unwrap();
        BufReader::new(&stream)
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty())
            .for_each(drop);
        write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n", png.get_ref().len())
            .unwrap();
        stream.write_all(png.get_ref()).unwrap();
    };
    let seen = || (screen.look().at(150, 120), screen.look().count(MARK) > 0);

    // The window is up, and says so, while the server has not answered.
    becomes(|| screen.look().is_marked([100, 100, 100, 100]), true);
    for (status, grey, expected) in [
        ("200 OK", 0x55, (0x555555, false)),
        ("200 OK", 0x66, (0x666666, false)),
        ("500 Oops", 0x77, (0x666666, true)),
    ] {
        answer(status, grey);
        becomes(seen, expected);
    }
}

#[test]
fn a_slow_press_is_a_click() {
    let button = "[[object]]\nid = 1\nkind = 'rectangle'\nwidth = 1920\nheight = 1080\naction = [{ do = 'write', tag = '/n', value = '3' }]";
    let folder = Folder::with_project(&[
        ("tags.toml", "'/n' = { type = 'int' }"),
        ("displays/a.toml", button),
    ]);
    let (mut station, middle) = (crate::support::Station::start(&folder), egui::pos2(800.0, 500.0));
    station.window.send(egui::Event::PointerMoved(middle));
    station.window.pass(1);
    station.window.button(middle, true);
    station.window.pass(3);
    station.window.button(middle, false);
    station.shows("/n", "3");
}
