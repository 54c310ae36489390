//! Post-layout sign-off: annotated blocks, switching neighbours, power grids and non-uniform planes.

use std::f64::consts::LN_2;

use crate::common::{Done, Folder, assert_near};

const HEAD: &str = "*SPEF \"1481\"\n*DESIGN \"blk\"\n*DIVIDER /\n*DELIMITER :\n*C_UNIT 1 PF\n*R_UNIT 1 OHM\n";

fn net(name: &str, ohms: f64, capacitors: &str) -> String {
    format!(
        "*D_NET {name} 1\n*CONN\n*I d{name}\\[0\\]:z O\n*I r{name}:a I\n*CAP\n{capacitors}\n*RES\n1 d{name}\\[0\\]:z r{name}:a {ohms}\n*END\n"
    )
}

fn cells(done: &Done, row: usize) -> Vec<f64> {
    done.out.lines().nth(row).expect(&done.err).split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect()
}

#[test]
fn each_instance_of_a_block_gets_its_nets() {
    let spef = format!("{HEAD}{}{}", net("m", 1e3, "1 rm:a 1"), net("gone", 1.0, "1 rgone:a 3"));
    let deck = "t\n.subckt buf a z\ne1 z 0 a 0 1\n.ends\n* An extractor's black box\n.subckt buf z a\n.ends\n.subckt blk in out\nxdm\\[0\\] m in buf\nxrm out m buf\n.ends
v1 in 0 pwl(0 0 1f 1)\nx1 in a blk\nx2 in b blk\n.option ba_file=a.spef\n.tran 1p 2n\n.measure tran a when v(a)=0.5\n.measure tran b when v(b)=0.5\n";
    let with = |option: &str| Folder::with(&[("a.spef", &spef), ("a.sp", &format!("{deck}{option}"))]).run("run a.sp");
    let (both, one) = (with(""), with(".option ba_instance=x2"));
    [both.value("a"), both.value("b"), one.value("b")]
        .into_iter()
        .for_each(|delay| assert_near(delay, LN_2 * 1e-9, 2e-3));
    assert!(
        one.value("a") < 1e-14 && one.err.contains("1 of 2 nets are annotated in `x2`, with 25.0 %"),
        "{}",
        one.err
    );
    assert!(with(".option ba_instance=x3").err.contains("names no instance"));
}

/// A step through Cc lifts a node of C + Cc by Cc/(C + Cc), and the node's own step response is 1 − exp(−t/τ).
#[test]
fn a_neighbour_gives_a_glitch_and_moves_the_delay() {
    let spef = format!(
        "{HEAD}{}{}",
        net("v", 1e3, "1 rv:a 0.8\n2 rv:a ra:a 0.2"),
        net("a", 1e-3, "1 ra:a 0.01\n2 ra:a rv:a 0.2")
    );
    for method in ["", " --transient"] {
        let row = cells(&Folder::with(&[("a.spef", &spef)]).run(&format!("delay a.spef --neighbours{method}")), 1);
        [(2, LN_2 * 1e-9), (7, -0.7f64.ln() * 1e-9), (8, -0.3f64.ln() * 1e-9), (9, 0.2)]
            .into_iter()
            .for_each(|(cell, want)| assert_near(row[cell], want, 5e-3));
    }
}

#[test]
fn small_negative_capacitors_keep_the_elmore_delay() {
    let deck = |farads: &str| format!("t\nv1 in 0 1\nr1 in a 1k\nc1 a 0 {farads}\nr2 a b 1k\nc2 b 0 1p\n.save v(b)");
    let row = cells(&Folder::with(&[("a.sp", &deck("-20f"))]).run("delay a.sp"), 1);
    assert_near(row[4], 1.98e-9, 1e-6);
    assert_near(row[2], 1.98e-9 * LN_2, 5e-3);
    assert!(Folder::with(&[("a.sp", &deck("-0.5p"))]).run("delay a.sp").err.contains("negative capacitance"));
}

#[test]
fn a_grid_reports_its_worst_drops_and_currents() {
    let deck = "t\nv1 p_0_0 0 1\nr1 p_0_0 p_1_0 1\nr2 p_1_0 p_1_1 2\nr3 g_1_1 0 4\nrleak p_1_1 0 1g\ni1 p_1_1 g_1_1 pwl(0 10m 1n 30m 2n 0)\ni2 p_1_0 0 5m\n.tran 0.1n 2n\n.irdrop all\n.irdrop supply p_* top=1";
    let folder = Folder::with(&[("a.sp", deck)]);
    let done = folder.run("run a.sp --plot a.svg");
    let wanted = [
        ("all.static", 0.04),
        ("all.dynamic", 0.12),
        ("all.time", 1e-9),
        ("all.current", 0.035),
        ("supply.dynamic", 0.095),
    ];
    wanted.into_iter().for_each(|(name, want)| assert_near(done.value(name), want, 1e-5));
    assert!(
        done.out.contains("at 1.000000e-09  p_1_1\n") && folder.read("a.svg").contains("drop from 1 V"),
        "{}",
        done.out
    );
}

#[test]
fn a_non_uniform_plane_has_its_sheet_resistance() {
    let plane = |items: &str, frequency: f64| {
        let text = format!(
            "t\ng1 x1=0 y1=0 z1=0 x2=4 y2=0 z2=0 x3=4 y3=1 z3=0 thick=0.01 sigma=100 {items}\n+ contact equiv_rect na (0,0.5,0,1e-6,1)
+ contact equiv_rect nb (4,0.5,0,1e-6,1)\n.external na nb\n.freq fmin={frequency} fmax={frequency}\n.end\n"
        );
        let done =
            Folder::with(&[("a.inp", &text), ("Cells.hier", "3\n1 B EW 2 3\n2 NONE\n3 NONE\n")]).run("extract a.inp");
        let words: Vec<f64> = done
            .out
            .lines()
            .last()
            .expect(&done.err)
            .split_whitespace()
            .map(|word| word.trim_end_matches('j').parse().unwrap())
            .collect();
        (words[0], words[1])
    };
    // Where cells of two sizes meet, the current of a narrow strip has to step aside.
    for (items, share) in [
        ("file=Cells.hier", 1e-5),
        ("file=NONE contact initial_grid (8,3)", 1e-5),
        ("file=NONE contact initial_grid (300,100)", 1e-5),
        ("file=NONE contact decay_rect (2,0.5,0,0.2,0.2,0.05,0.05,-1,-1)", 0.05),
        ("file=NONE contact trace (0,0.5,0,4,0.5,0,0.1,1)", 0.05),
    ] {
        assert_near(plane(items, 0.0).0, 4.0, share);
    }
    // Grover's flat strip, in cells that are far enough apart for their quadrupoles.
    let henries = 2e-7 * 4.0 * (f64::ln(8.0 / (0.2235 * 1.01)) - 1.0 + 0.336 / 4.0 - 1.0 / (24.0 * 16.0));
    assert_near(plane("file=NONE contact initial_grid (60,15)", 1.0).1, std::f64::consts::TAU * henries, 2e-3);
}
