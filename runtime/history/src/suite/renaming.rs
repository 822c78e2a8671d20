use super::*;
use crate::Renaming;

fn rename(store: &Store, pairs: &[(&str, &str)]) {
    let series = &|name: &str| Some(pairs.iter().find(|(old, _)| *old == name)?.1.to_owned());
    let event = &|[tag, alarm, area]: [&str; 3]| Some([series(tag)?, alarm.into(), area.into()]);
    let state = vec![("done".to_owned(), Some(pairs.len().to_string()))];
    store.rename(&Renaming { series, event, state }).unwrap();
}

fn values(store: &Store, series: &str) -> Vec<f64> {
    store.all(series).into_iter().filter_map(|sample| sample.value?.as_number()).collect()
}

#[test]
fn sealed_and_fresh_samples_change_names_together_and_for_good() {
    let store = Store::new();
    store.put(1, [good(1, 1.0)]);
    store.seal_all();
    let mut second_batch = batch(second(2), [good(2, 2.0)]);
    second_batch.samples.push(("/b".into(), good(2, 9.0)));
    second_batch.events.push(Event { tag: TAG.into(), time: second(2), ..Event::default() });
    store.write(&second_batch).unwrap();

    rename(&store, &[(TAG, "/b"), ("/b", TAG)]);
    assert_eq!([values(&store, "/b"), values(&store, TAG)], [vec![1.0, 2.0], vec![9.0]]);
    let store = store.reopen();
    assert_eq!([values(&store, "/b"), values(&store, TAG)], [vec![1.0, 2.0], vec![9.0]]);
    assert_eq!(store.events(ALL_TIME, 9, None).unwrap()[0].tag, "/b");
    assert_eq!(store.state().unwrap()["done"], "2");

    rename(&store, &[("/b", TAG)]);
    assert_eq!([values(&store, "/a {again}"), values(&store, TAG)], [vec![1.0, 2.0], vec![9.0]]);
}
