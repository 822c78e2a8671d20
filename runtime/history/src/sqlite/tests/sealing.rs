use super::*;

#[test]
fn the_journal_stays_short_and_small_chunks_are_joined() {
    let store =
        Store::with_sizes(Sizes { full_chunk: 64, journal_weight: 200, journal_batches: 50 });
    for at in 0..400 {
        let samples = (0..20).map(|tag| (format!("/{tag}").into(), good(at, at))).collect();
        store.write(&Batch { now: second(at), samples, ..Batch::default() }).unwrap();
        assert!(store.count_rows("journal") <= 20);
        assert!(store.tails().journal_weight <= 400);
    }
    assert!(store.count_rows("chunks") <= 20 * 9);
    assert_eq!(store.count_rows("chunks"), store.count_rows("bodies"));
    assert_eq!(store.all("/7").len(), 400);
}

#[test]
fn forgetting_leaves_no_body_without_its_chunk() {
    let store = Store::with_chunks_of(4);
    (0..100).for_each(|at| store.put(at, [good(at, at)]));
    let before = store.count_rows("bodies");
    store.forget(&|_| second(50), second(50)).unwrap();
    assert!(store.count_rows("bodies") < before);
    assert_eq!(store.count_rows("chunks"), store.count_rows("bodies"));
}
