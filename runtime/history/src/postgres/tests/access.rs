//! Who may write under a name; passwords and TLS.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::*;

fn refusal(url: &str, name: &str) -> Option<String> {
    let (folder, address) = (TempDir::new().unwrap(), Address::new(url, name).unwrap());
    let refusal = PostgresHistory::claim(&address, &folder.path().join("spool.db")).err();
    refusal.map(|cause| cause.to_string())
}

#[test]
fn a_name_has_one_writer_until_another_folder_adopts_it() {
    let (first, neighbour) = (Store::new(), Store::new());
    let mut written = batch(second(10), [good(1, 1)]);
    written.events.push(Event { message: "kept".into(), time: second(1), ..Event::default() });
    written.state.push(("alarm".into(), Some("raised".into())));
    first.write(&written).unwrap();
    neighbour.put(10, [good(1, 2)]);
    assert_eq!([first.all(TAG), neighbour.all(TAG)], [[good(1, 1)], [good(1, 2)]]);

    let (address, second_store) = (first.address.clone(), Store::at_address(&first.address));
    second_store.comes_to_fault("another data folder writes under that name");
    let mut first = Some(first);
    let mut former = None;
    let heir = second_store.reopen_after(|spool| {
        let refusal = PostgresHistory::adopt(&address, spool).unwrap_err().to_string();
        assert!(refusal.ends_with("another engine is writing under that name"), "{refusal}");
        let adopt = |_: &Path| PostgresHistory::adopt(&address, spool).unwrap();
        former = first.take().map(|first| first.reopen_after(adopt));
    });
    former.unwrap().comes_to_fault("another data folder writes under that name");
    heir.put(30, [good(20, 3)]);
    assert_eq!(heir.numbers_at(&[5, 15, 25]), [Some(1.0), None, Some(3.0)]);
    assert_eq!(heir.state().unwrap()["alarm"], "raised");
    assert_eq!(
        heir.events(ALL_TIME, 9, None).unwrap(),
        [Event { id: 1, ..written.events.remove(0) }]
    );
}

#[test]
fn a_copy_of_a_data_folder_cannot_write_beside_it_or_begin_anew_elsewhere() {
    let (store, copy) = (Store::new(), TempDir::new().unwrap());
    store.put(1, [good(1, 1)]);
    store.seal_all();
    let spool = copy.path().join("spool.db");
    let store = store.reopen_after(|own| _ = fs::copy(own, &spool).unwrap());
    store.seal_all();
    let elsewhere = new_address(store.server.as_ref().unwrap());
    let refusal = PostgresHistory::claim(&elsewhere, &spool).unwrap_err().to_string();
    assert!(refusal.contains("it is not there"), "{refusal}");
    Store::open(&store.address, copy, store.limits).comes_to_fault("another engine is writing");
}

#[test]
fn a_password_comes_from_the_url_or_a_private_file_and_is_never_shown() {
    let server = shared_server();
    server.sql("CREATE ROLE guarded LOGIN PASSWORD 'se:cr@t'; GRANT CREATE ON DATABASE postgres TO guarded");
    let url = |user: &str| server.url().replace("scada", user);
    assert_eq!(refusal(&url("guarded:se%3Acr%40t"), "by_url"), None);
    let wrong = refusal(&url("guarded:hush"), "wrong").unwrap();
    assert!(wrong.contains("password authentication failed") && !wrong.contains("hush"), "{wrong}");

    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "# ours\nother:*:*:*:no\n127.0.0.1:*:*:guarded:se\\:cr@t\n").unwrap();
    let by_file = format!("{}?passfile={}", url("guarded"), file.path().display());
    assert_eq!(refusal(&by_file, "by_file"), None);
    fs::set_permissions(&file, fs::Permissions::from_mode(0o644)).unwrap();
    assert!(refusal(&by_file, "by_open_file").unwrap().contains("it needs a password"));
}

#[test]
fn a_faulty_url_is_refused_without_being_quoted() {
    for url in [
        "hush",
        "mysql://u:hush@h/d",
        "postgres://u:1/hush@h/d",
        "postgres://u:1?hush@h/d",
        "postgres://u:hush#@h/d",
        "postgres://u:hush@h",
        "postgres://u@h/d?password=a&hush",
        "postgres://u@h/d?sslmode=hush",
        "postgres://u@h/d?sslrootcert=hush",
    ] {
        assert!(!Address::new(url, "a").err().unwrap().contains("hush"), "{url}");
    }
    assert!(Address::new("postgres://u@h/d", "a; DROP").is_err());
    let address =
        Address::new("postgres://u:hush@h:7/d?password=hush&sslmode=require", "a").unwrap();
    assert_eq!(address.url(), "postgres://u@h:7/d?sslmode=require");
    assert_eq!(Address::name_for("North Works (2)"), "north_works_2");
}

fn certify(server: &Postgres, name: &str, host: &str) -> String {
    let [key, certificate] = ["key", "crt"].map(|end| server.path(&format!("data/{name}.{end}")));
    let options = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test \
        -addext basicConstraints=CA:FALSE -addext";
    let mut openssl = Command::new("openssl");
    openssl.args(options.split(' ')).arg(format!("subjectAltName={host}"));
    openssl.arg("-keyout").arg(&key).arg("-out").arg(&certificate);
    assert!(openssl.output().unwrap().status.success());
    [&key, &certificate].into_iter().for_each(|file| server.hand_over(file));
    certificate.display().to_string()
}

#[test]
fn tls_is_used_and_checked_as_sslmode_says() {
    let mut server = Postgres::start();
    server.sql("CREATE ROLE sealed LOGIN SUPERUSER");
    let url = server.url().replace("scada", "sealed");
    let mut count = 0;
    let mut outcome = |query: &str| {
        count += 1;
        refusal(&format!("{url}?{query}"), &format!("n{count}")).unwrap_or("accepted".into())
    };
    assert!(outcome("sslmode=require").contains("server does not support TLS"));

    let (own, other) =
        (certify(&server, "server", "DNS:db.example"), certify(&server, "other", "DNS:x"));
    server.sql("ALTER SYSTEM SET ssl = on");
    server.restart();
    for (query, expected) in [
        ("sslmode=disable".to_owned(), "no encryption"),
        (String::new(), "accepted"),
        ("sslmode=require".to_owned(), "accepted"),
        (format!("sslmode=require&sslrootcert={other}"), "invalid peer certificate"),
        (format!("sslmode=verify-ca&sslrootcert={own}"), "accepted"),
        (format!("sslmode=verify-full&sslrootcert={own}"), "not valid for name"),
        ("sslmode=verify-full".to_owned(), "invalid peer certificate"),
    ] {
        let outcome = outcome(&query);
        assert!(outcome.contains(expected), "{query}: {outcome}");
    }
    let own = certify(&server, "server", "IP:127.0.0.1");
    server.restart();
    assert_eq!(outcome(&format!("sslmode=verify-full&sslrootcert={own}")), "accepted");
}
