//! The skew report, and the clock-trunk flow on a small chip.

use crate::common::{Folder, Readings, assert_near, run};

const BRANCHES: &str =
    "v1 in 0 pulse(0 1 0 1p 1p 30n)\nr1 in s1 1k\nc1 s1 0 1p\nr2 in s2 3k\nc2 s2 0 1p\n.tran 10p 60n\n";

const TREE: &str = "t\n.model n nmos level=alpha\n.model p pmos level=alpha
.clocktree clk pmos=p nmos=n l=0.18u wp=18u wn=8u vdd=1.8 period=4n rsh=0.2 ";

#[test]
fn the_skew_of_two_branches_is_the_difference_of_their_delays() {
    let results =
        run(&format!("{BRANCHES}.skew clk in s* vdd=1\n.measure skew param=clk.skew\n.measure slew param=clk.slew"));
    assert_near(results.measure("skew"), 2e-9 * 2f64.ln(), 5e-3);
    assert_near(results.measure("slew"), 3e-9 * 9f64.ln(), 5e-3);
}

#[test]
fn a_placement_names_the_sinks_and_gives_maps() {
    let deck = format!("t\n{BRANCHES}.skew clk in vdd=1 placement=at.csv");
    let folder = Folder::with(&[("a.sp", &deck), ("at.csv", "Sinks\n\nName;X;Y\nS1;10,5;20\nS2;300;400,25\n")]);
    assert_near(folder.run("run a.sp --plot a.svg").value("clk.rise"), 2e-9 * 2f64.ln(), 5e-3);
    assert!(folder.read("a.svg").contains("after the first"));
}

#[test]
fn repair_lowers_the_skew_that_awe_foresaw() {
    let deck =
        format!("{TREE}flops=2500 width=2.4m height=3.8m seed=14 clusters=2 spread=0.042 background=0.2 dspf=clk.dspf");
    let folder = Folder::with(&[("a.sp", &deck)]);
    let done = folder.run("run a.sp");
    let value = |name: &str| done.value(&format!("clk.{name}"));
    assert_eq!((value("trunks"), value("flops")), (2.0, 2500.0));
    assert!(value("dummies") > 0.0 && value("skew_after") < 0.9 * value("skew_before"), "{}", done.out);
    assert_near(value("awe_before"), value("skew_before"), 0.25);
    // The wires and flip-flops alone take C·V²·f.
    assert!(value("power") > value("load") * 1.8 * 1.8 / 4e-9);
    assert_eq!(folder.run("delay clk.dspf --driver 300").out.lines().count(), 2501);
}

#[test]
fn a_placement_needs_two_columns_and_may_name_their_unit() {
    let folder = Folder::with(&[("a.sp", &format!("{TREE}placement=at.csv")), ("at.csv", "9\n")]);
    let done = folder.run("run a.sp");
    assert!(done.status == 2 && done.err.contains("an x and a y"), "{}", done.err);
    folder.write("at.csv", b"x (mm),y [nm]\n0.1,1000\n2.5,100000\n");
    assert_eq!(folder.run("run a.sp").value("clk.trunks"), 2.0);
}

#[test]
fn without_borrowing_only_the_early_region_loses_buffers() {
    // The one early flip-flop is at the trunk's foot, and all the load at its head.
    let crowd = "500,4000\n".repeat(1000);
    let highest_dummy = |borrow: u8| {
        let deck = format!("{TREE}placement=at.csv width=1m hpitch=1m compare=0 slew=4n buffers=b.csv borrow={borrow}");
        let folder = Folder::with(&[("a.sp", &deck), ("at.csv", &format!("x,y\n500,0\n{crowd}"))]);
        assert_eq!(folder.run("run a.sp").status, 0);
        let table = folder.read("b.csv");
        let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
        let [y, cell] = ["y", "cell"].map(|name| rows[0].iter().position(|column| *column == name).unwrap());
        rows[1..].iter().filter(|row| row[cell] == "dummy").map(|row| row[y].parse().unwrap()).fold(0.0, f64::max)
    };
    let (own, borrowed) = (highest_dummy(0), highest_dummy(1));
    // The lowest region ends half way to the second horizontal trunk.
    assert!(0.0 < own && own < 0.5e-3 && 0.5e-3 < borrowed, "{own} {borrowed}");
}
