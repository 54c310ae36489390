//! AWE, SPEF and DSPF, annotation and reduction.

use crate::common::{Folder, Readings, assert_near, refusal, run};

/// One kilohm into one picofarad, of which a fifth couples to a quiet neighbour.
pub const SPEF: &str = r#"*SPEF "IEEE 1481-1998"
*DESIGN "top"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER []
*T_UNIT 1 PS
*C_UNIT 1 FF
*R_UNIT 1 KOHM
*L_UNIT 1 HENRY
*NAME_MAP
*1 bus\[0\]
*2 u1
*3 u2
*D_NET *1 1000
*CONN
*I *2:z O
*I *3:a I
*CAP
1 *3:a 300:800:1800
2 *3:a other:1 200
*RES
1 *2:z *1:1 0.4
2 *1:1 *1:2 0
3 *1:2 *3:a 0.6
*END
"#;

/// A column of the first row of `heaviside delay`'s table.
fn first_sink(folder: &Folder, arguments: &str, column: usize) -> f64 {
    let done = folder.run(&format!("delay {arguments}"));
    assert_eq!(done.status, 0, "{}", done.err);
    done.out.lines().nth(1).unwrap().split(',').nth(column).unwrap().parse().unwrap()
}

fn rc_mesh(side: usize) -> String {
    let cell = |k: usize| {
        let across = if k % side + 1 < side { format!("ra{k} n{k} n{} 20\n", k + 1) } else { String::new() };
        let down = if k + side < side * side { format!("rd{k} n{k} n{} 30\n", k + side) } else { String::new() };
        format!("{across}{down}c{k} n{k} 0 {}f\n", 5 + k % 7)
    };
    (0..side * side).map(cell).collect()
}

#[test]
fn a_net_of_one_pole_has_its_delay_slew_and_elmore() {
    let folder = Folder::with(&[("a.spef", SPEF)]);
    assert_near(first_sink(&folder, "a.spef", 2), 1e-9 * 2f64.ln(), 5e-4);
    assert_near(first_sink(&folder, "a.spef", 3), 1e-9 * 9f64.ln(), 5e-4);
    assert_near(first_sink(&folder, "a.spef --driver 1k", 4), 2e-9, 1e-6);
    assert_near(first_sink(&folder, "a.spef --corner max", 4), 2e-9, 1e-6);
    assert_near(first_sink(&folder, "a.spef --transient", 2), 1e-9 * 2f64.ln(), 5e-3);
}

#[test]
fn so_it_has_behind_a_ramp_of_any_length() {
    let folder = Folder::with(&[("a.spef", SPEF)]);
    for rise in [0.01, 0.3, 1.0, 3.0, 10.0, 100.0, 1e3, 1e5] {
        // In time constants, the response to an endless ramp is t − 1 + exp(−t).
        let ramp = |time: f64| time.max(0.0) + (-time.max(0.0)).exp_m1();
        let passes = |level: f64| {
            let halve = |(early, late): (f64, f64), _| {
                let middle = (early + late) / 2.0;
                if ramp(middle) - ramp(middle - rise) < level * rise { (middle, late) } else { (early, middle) }
            };
            (0..60).fold((0.0, rise + 10.0), halve).0
        };
        let arguments = format!("a.spef --rise {rise}n");
        assert_near(first_sink(&folder, &arguments, 2), 1e-9 * (passes(0.5) - rise / 2.0), 5e-4);
        assert_near(first_sink(&folder, &arguments, 3), 1e-9 * (passes(0.9) - passes(0.1)), 5e-4);
    }
}

#[test]
fn dspf_that_is_written_reads_as_the_same_net() {
    let folder = Folder::with(&[("a.spef", SPEF)]);
    let first = first_sink(&folder, "a.spef --dspf a.dspf", 2);
    assert_near(first_sink(&folder, "a.dspf", 2), first, 1e-6);
}

#[test]
fn a_truncated_file_is_an_error_with_its_line() {
    let folder = Folder::with(&[("a.spef", SPEF), ("cut.spef", &SPEF[..SPEF.find("3 *1:2").unwrap()])]);
    let done = folder.run("delay cut.spef");
    assert!(done.status == 2 && done.err.contains("cut.spef:23"), "{}", done.err);
    folder.run("delay a.spef --dspf a.dspf");
    let whole = folder.read("a.dspf");
    folder.write("cut.dspf", &whole.as_bytes()[..whole.to_lowercase().rfind(".ends").unwrap()]);
    let done = folder.run("delay cut.dspf");
    assert!(done.status == 2 && done.err.contains("cut.dspf:"), "{}", done.err);
}

#[test]
fn parasitics_take_the_place_of_an_ideal_net() {
    let deck = "t\n.option ba_file=a.spef\n.subckt driver z\nv1 z 0 pwl(0 0 1p 1)\n.ends\n.subckt sink a out\ne1 out 0 a 0 1\n.ends
xu1 net driver\nxu2 net out sink\n.tran 10p 5n\n.measure half when v(out)=0.5";
    let folder = Folder::with(&[("a.sp", deck), ("a.spef", SPEF)]);
    assert_near(folder.run("run a.sp").value("half"), 1e-9 * 2f64.ln(), 5e-3);
}

#[test]
fn a_linear_deck_has_delays_too() {
    let folder = Folder::with(&[("a.sp", "t\nv1 in 0 pwl(0 0 1p 1)\nr1 in out 1k\nc1 out 0 1p\n.save v(out)")]);
    assert_near(first_sink(&folder, "a.sp", 2), 1e-9 * 2f64.ln(), 1e-3);
}

#[test]
fn awe_finds_the_poles_of_a_ring() {
    let results = run("v1 in 0 pwl(0 0 1f 1)\nr1 in a 10\nl1 a b 10n\nc1 b 0 1p\n.awe 10p 5n\n.measure peak max v(b)");
    let damping = 0.05f64;
    let overshoot = (-std::f64::consts::PI * damping / (1.0 - damping * damping).sqrt()).exp();
    assert_near(results.measure("peak"), 1.0 + overshoot, 2e-3);
    assert!(results.text.contains("-5.000000e+08"), "{}", results.text);
}

#[test]
fn awe_follows_a_mesh_with_two_drivers_and_a_ladder_that_rings() {
    let mesh = format!("{}v1 a 0 pwl(0 0 20p 1)\nr1 a n0 100\nv2 b 0 pwl(15p 0 45p 1)\nr2 b n77 50\n", rc_mesh(12));
    let ladder = "v1 a 0 pwl(0 0 30p 1)\nr1 a b 40\nu1 b n143 0 w l=5m n=100\n.model w ladder r=14k l=580n c=78p\n";
    for circuit in [&mesh, ladder] {
        let measures = ".save v(n143)\n.measure half when v(n143)=0.5\n.measure late find v(n143) at=150p";
        let [awe, stepped] = ["awe", "tran"].map(|analysis| run(&format!("{circuit}.{analysis} 1p 400p\n{measures}")));
        ["half", "late"].into_iter().for_each(|name| assert_near(awe.measure(name), stepped.measure(name), 5e-3));
    }
}

#[test]
fn awe_refuses_what_is_not_linear() {
    assert!(refusal("v1 a 0 pwl(0 0 1n 1)\nr1 a b 1k\nd1 b 0 d\n.model d d\n.awe 1n 5n").contains("linear"));
}

#[test]
fn a_reduced_mesh_keeps_its_delay_and_can_be_written_out() {
    let deck = format!(
        "t\n{}.model n nmos level=alpha\n.model p pmos level=alpha\nvdd vdd 0 1.2\nvin in 0 pwl(0 1.2 50p 0)
mp n0 in vdd vdd p l=0.13u w=20u\nmn n0 in 0 0 n l=0.13u w=10u\n.save v(n399)\n.tran 1p 3n\n.measure tran half when v(n399)=0.6\n",
        rc_mesh(20)
    );
    let folder = Folder::with(&[("full.sp", &deck), ("small.sp", &format!("{deck}.option sim_la\n"))]);
    let want = folder.run("run full.sp").value("half");
    assert_near(folder.run("run small.sp").value("half"), want, 5e-3);
    folder.run("expand small.sp -o plain.sp");
    assert!(folder.read("plain.sp").lines().count() < 200);
    assert_near(folder.run("run plain.sp").value("half"), want, 5e-3);
}
