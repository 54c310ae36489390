//! `diff` and `check`: no wrong result passes, and no golden is lost.

use crate::common::*;

const RC: &str = "t\n.param r=1k\nv1 in 0 pwl(0 0 1n 0 1.1n 1) ac 1\nr1 in out {r}\nc1 out 0 1p\n";

fn diff(got: &str, want: &str, flags: &str) -> Done {
    Folder::with(&[("got.csv", got), ("want.csv", want)]).run(format!("diff got.csv want.csv {flags}").trim())
}

#[test]
fn every_column_of_a_golden_is_compared_or_named() {
    let got = "r,delay,vmax\n1000,7e-10,1\n2000,1.4e-9,1\n";
    let cases = [
        ("r,delay,vmax\n1k,700p,1V\n2 kΩ,1.4 ns,1000mV\n", 0, "compared 2 signals and 4 points"),
        ("r,delay (ns)\n1000,0.7\n2000,1.4\n", 0, "compared 1 signal and 2 points"),
        ("r;delay\n1k;0,7n\n2k;1,4n\n", 0, "pass"),
        ("r,delay,vmax\n1000,5n,1\n2000,6n,1\n", 1, "delay is off"),
        ("r,delay,vmax\n1000,,1\n2000,n/a,1\n", 2, "`delay` of want.csv has no values"),
        ("r,delay,vmax\n1000,<1n,1\n2000,~2 nanosec,1\n", 2, "`<1n` in column 2 (`delay`)"),
        ("r,delay,vmax\n1M,7e-10,1\n2M,1.4e-9,1\n", 2, "another in SI"),
        ("r,delay,corner\n1000,7e-10,tt\n2000,1.4e-9,ss\n", 0, "`corner` of want.csv has no numbers"),
        ("c,delay\n1000,7e-10\n2000,1.4e-9\n", 1, "swept over `r`, and the reference over `c`"),
    ];
    for (want, status, words) in cases {
        let done = diff(got, want, "");
        assert!(
            done.status == status && (done.out.clone() + &done.err).contains(words),
            "{want}{}{}",
            done.out,
            done.err
        );
    }
}

#[test]
fn a_run_may_start_late_only_where_nothing_happens() {
    let got = "time,v(a)\n9e-9,1\n1e-5,1\n";
    assert_eq!(diff(got, "time,v(a)\n0,0\n1e-9,1\n1e-5,1\n", "").status, 1);
    assert_eq!(diff(got, "time,v(a)\n0,1\n1e-5,1\n", "").status, 0);
}

#[test]
fn a_phase_is_the_same_after_a_whole_turn() {
    let got = "frequency,vp(a)\n1,-100\n3,170\n4,100\n";
    assert_eq!(diff(got, "frequency,vp(a)\n1,260\n2,-145\n4,-260\n", "").status, 0);
    assert_eq!(diff(got, "frequency,vp(a)\n1,80\n2,35\n4,-80\n", "").status, 1);
}

#[test]
fn each_signal_may_have_its_own_tolerance() {
    let (got, want) = ("time,v(a),i(v1)\n0,0,0\n1,1,1.03\n", "time,v(a),i(v1)\n0,0,0\n1,1,1\n");
    let statuses = ["", "--tol i(*)=5%", "--tol v(a)=5%", "--tol 5% --tol i(v1)=2%", "--tol v(b)=5%"]
        .map(|flags| diff(got, want, flags).status);
    assert_eq!(statuses, [1, 0, 1, 1, 2]);
    assert_eq!(diff(got, &format!("# --tol i(v1)=5%\n{want}"), "").status, 0);
    assert_eq!(diff(got, "time,ch1\n0,0\n1,1\n", "--rename ch1=v(a)").status, 0);
}

#[test]
fn a_record_holds_every_step_every_analysis_and_the_measures() {
    let deck = |late: &str, ac: &str, level: &str| {
        format!(
            "{RC}r2 out 0 {{k>1.5 ? {late} : 1g}}\nv2 b 0 ac {ac}\n.param k=1\n.step param k list 1 2\n.op\n.ac dec 3 1meg 1g\n.tran 10p 7n
            .measure tran t when v(out)={level}\n.measure tran never when v(out)=9\n"
        )
    };
    let folder = Folder::with(&[("netlists/a.sp", &deck("1g", "1", "0.3"))]);
    assert_eq!(
        ["check netlists", "check netlists --update", "check netlists"].map(|line| folder.run(line).status),
        [1, 0, 0]
    );
    for changed in [deck("2k", "1", "0.3"), deck("1g", "2", "0.3"), deck("1g", "1", "0.4")] {
        folder.write("netlists/a.sp", changed.as_bytes());
        assert_eq!(folder.run("check netlists").status, 1, "{changed}");
    }
    folder.write("netlists/a.sp", format!("{RC}.tran 10p 7n\n").as_bytes());
    assert_eq!(["check netlists --update", "check netlists"].map(|line| folder.run(line).status), [0, 0]);
    assert_eq!(folder.path("golden").read_dir().unwrap().count(), 1);
}

#[test]
fn only_force_replaces_a_golden_from_elsewhere() {
    let golden = "# A closed form\ntime,v(out)\n0,0\n7e-9,2\n";
    let folder = Folder::with(&[("netlists/a.sp", &format!("{RC}.tran 10p 7n\n")), ("golden/a.csv", golden)]);
    let done = folder.run("check netlists --update");
    assert!(done.status == 1 && done.out.contains("--force") && folder.read("golden/a.csv") == golden);
    assert_eq!(folder.run("check netlists --update --force").status, 0);
    assert!(folder.read("golden/a.csv").starts_with("# Regression record"));
}

#[test]
fn a_goal_of_zero_is_met_by_zero_alone() {
    for (time, status) in [("0.5n", 0), ("1.2n", 1)] {
        let deck = format!("{RC}.tran 10p 7n\n.measure tran v find v(out) at={time} goal=0 tol=0.5\n");
        assert_eq!(Folder::with(&[("netlists/a.sp", &deck)]).run("check netlists --update").status, status);
    }
}

#[test]
fn the_reports_list_every_deck_in_order() {
    let deck = format!("{RC}.tran 10p 7n\n");
    let folder = Folder::with(&[("netlists/a&b.sp", &deck), ("netlists/sub/c.sp", &deck)]);
    folder.run("check netlists --update");
    folder.write("netlists/sub/c.sp", deck.replace("1k", "2k").as_bytes());
    folder.write("netlists/z.sp", b"t\nr1 a\n");
    let done = folder.run("check netlists -j 3 --junit out/j.xml --report out/r.html");
    let names: Vec<&str> = done.out.lines().filter_map(|line| line.split_once(": ")).map(|(name, _)| name).collect();
    assert_eq!((done.status, names), (2, vec!["a&b.sp", "sub/c.sp", "z.sp", "check"]));
    let (junit, page) = (folder.read("out/j.xml"), folder.read("out/r.html"));
    assert!(
        junit.contains(r#"tests="3" failures="1" errors="1""#) && junit.contains(r#"name="a&amp;b.sp""#),
        "{junit}"
    );
    assert!(page.matches("<svg").count() == 2 && !page.contains("src=") && !page.contains("href="));
}
