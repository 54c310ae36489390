//! `run --verify`.

use crate::common::Folder;

const RC: &str = "RC\nv1 in 0 pulse(0 1 1u 1n)\nr1 in out 1k\nc1 out 0 1n\n.tran 1u 200u\n.save v(out)\n";

#[test]
fn a_sound_run_passes_and_lists_each_result() {
    let deck = format!(
        "{RC}.measure tran half when v(out)=0.5\n.measure tran rest min v(out)\n.measure tran never when v(out)=2"
    );
    let done = Folder::with(&[("a.sp", &deck)]).run("run a.sp --verify");
    assert_eq!(done.status, 0, "{}{}", done.out, done.err);
    for name in ["half", "rest", "never", "v(out)"] {
        assert!(
            done.out.lines().any(|line| line.trim_start().starts_with(name) && line.contains(" moved ")),
            "{}",
            done.out
        );
    }
    assert!(done.out.contains("pass: 3 measures and 1 signals"), "{}", done.out);
}

#[test]
fn a_loose_run_fails_and_keeps_its_own_results() {
    let deck = "Ring\nl1 a 0 1u\nc1 a 0 1n\nr1 a 0 1k\n.ic v(a)=1\n.option reltol=0.2\n.tran 10n 3u uic
        .control\nrun\nmeas tran late find v(a) at=2.9u\nwrdata side.txt v(a)\n.endc";
    let folder = Folder::with(&[("a.sp", deck)]);
    assert_eq!(folder.run("run a.sp -o plain.csv").status, 0);
    let side = folder.read("side.txt");
    let done = folder.run("run a.sp -o verified.csv --verify");
    assert!(done.status == 1 && done.out.contains("FAIL: 3 of 1 measures and 2 signals"), "{}{}", done.out, done.err);
    assert_eq!((folder.read("verified.csv"), folder.read("side.txt")), (folder.read("plain.csv"), side));
}

#[test]
fn a_sweep_is_verified_row_by_row() {
    let deck = format!("{RC}.param c=1n\nc2 out 0 {{c}}\n.step param c list 1n 5n\n.measure tran half when v(out)=0.5");
    let done = Folder::with(&[("a.sp", &deck)]).run("run a.sp --verify --measures m.csv");
    assert!(done.status == 0 && done.out.contains(" in row "), "{}{}", done.out, done.err);
}
