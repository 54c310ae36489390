//! Statistics over samples, shards, and resuming.

use crate::common::{Folder, Readings, assert_near, run};

const SUM: &str = ".param a=agauss(0,3,1) b=agauss(10,4,1)\nv1 p 0 {a}\nv2 q p {b}\n.measure v max v(q)
.measure monte spread param={sigma(v)}\n.measure monte of_a param={share(v, a)}\n";

#[test]
fn statistics_of_a_sum_of_normal_draws() {
    let results = run(&format!(
        "{SUM}.op sweep monte=4000\n.option sampling_method=lhs\n.measure monte middle param={{mean(v)}}
        .measure monte high param={{quantile(v, 0.8413)}}\n.measure monte good param={{yield(v < 15)}}"
    ));
    assert_near(results.measure("middle"), 10.0, 1e-3);
    for (name, want) in [("spread", 5.0), ("of_a", 0.36), ("high", 15.0), ("good", 0.8413)] {
        assert_near(results.measure(name), want, 0.04);
    }
}

#[test]
fn a_measure_over_steps_finds_where_they_cross() {
    let deck =
        ".param r=1\ni1 0 a 2\nr1 a 0 {r}\n.op\n.step param r 1 5 1\n.measure v max v(a)\n.measure step r7 when v=7";
    assert_near(run(deck).measure("r7"), 3.5, 1e-9);
}

fn sharded() -> Folder {
    let folder = Folder::with(&[("a.sp", &format!("t\n{SUM}.op sweep monte=20"))]);
    folder.run("run a.sp --measures whole.csv");
    (1..=3).for_each(|slice| {
        assert_eq!(folder.run(&format!("run a.sp --shard {slice}/3 --measures {slice}.csv")).status, 0)
    });
    folder
}

#[test]
fn merged_shards_are_the_single_runs_table() {
    let folder = sharded();
    assert_eq!(folder.run("merge 3.csv 1.csv 2.csv -o all.csv").status, 0);
    assert_eq!(folder.read("all.csv"), folder.read("whole.csv"));
}

#[test]
fn merge_names_what_is_missing_or_foreign() {
    let folder = sharded();
    folder.run("run a.sp --seed 9 --shard 2/3 --measures other.csv");
    let second = folder.read("2.csv");
    folder.write("cut.csv", &second.as_bytes()[..second.len() - 5]);
    for (shards, cause) in [
        ("1.csv", "2/3, 3/3"),
        ("1.csv cut.csv 3.csv", "incomplete: 2/3"),
        ("1.csv other.csv 3.csv", "not shards of one run"),
        ("1.csv 1.csv 2.csv 3.csv", "twice"),
        ("whole.csv", "no shard"),
    ] {
        let done = folder.run(&format!("merge {shards} -o all.csv"));
        assert!(done.status == 2 && done.err.contains(cause) && !folder.path("all.csv").exists(), "{}", done.err);
    }
}

#[test]
fn a_killed_run_does_only_what_it_had_not_finished() {
    let folder = sharded();
    // A row that is run again would lose this temperature.
    let whole = folder.read("1.csv").replacen(",27,", ",28,", 1);
    // The first line, two of headers, four rows, and the start of a fifth.
    let cut = whole.match_indices('\n').nth(6).unwrap().0 + 4;
    folder.write("again.csv.partial", &whole.as_bytes()[..cut]);
    let done = folder.run("run a.sp --shard 1/3 --measures again.csv");
    assert!(whole.contains(",28,") && done.err.contains("4 points are finished"), "{}", done.err);
    assert_eq!(folder.read("again.csv"), whole);
    assert!(!folder.path("again.csv.partial").exists());
}

#[test]
fn a_data_file_is_an_input_and_part_of_the_run() {
    let deck = "t\nv1 a 0 pwl file=wave.txt\nr1 a 0 {gauss(1,0.1,1)}\n.tran 1 2 sweep monte=4\n.measure i min i(v1)";
    let folder = Folder::with(&[("a.sp", deck), ("wave.txt", "0 0\n1 1\n")]);
    assert_eq!(folder.run("run a.sp --shard 1/2 --measures 1.csv").status, 0);
    assert!(folder.run("expand a.sp -o wave.txt").err.contains("will not be overwritten"));
    folder.write("wave.txt", b"0 0\n1 2\n");
    folder.run("run a.sp --shard 2/2 --measures 2.csv");
    assert!(folder.run("merge 1.csv 2.csv -o all.csv").err.contains("not shards of one run"));
}

#[test]
fn every_style_of_figure_is_drawn() {
    let deck = format!(
        "t\n{SUM}.op sweep monte=50\n.figure monte title=First style=histogram v\n.figure monte title=Second style=shares v
.figure monte title=Third style=dots x=v Twice={{2*v}}"
    );
    let folder = Folder::with(&[("a.sp", &deck)]);
    assert_eq!(folder.run("run a.sp --plot a.svg").status, 0);
    assert!(["First", "Second", "Third", "Twice"].iter().all(|word| folder.read("a.svg").contains(word)));
}

#[test]
fn a_figure_can_use_a_colour_again() {
    let strokes = |option: &str| {
        let deck = format!("t\nv1 a 0 1\nr1 a 0 1\n.dc v1 0 1 1\n.figure v(a) {option} Twice={{2*v(a)}}");
        let folder = Folder::with(&[("a.sp", &deck)]);
        assert_eq!(folder.run("run a.sp --plot a.svg").status, 0);
        let drawing = folder.read("a.svg");
        drawing
            .split("stroke=\"")
            .skip(1)
            .map(|rest| rest[..7].to_owned())
            .collect::<std::collections::BTreeSet<_>>()
            .len()
    };
    assert_eq!(strokes("color=1"), strokes("") - 1);
}
