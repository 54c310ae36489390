//! IBIS buffers.

use crate::common::*;

/// Stages of 25 Ω and 50 Ω at the typical and the slow corner, which trade places along a ramp of 1 ns.
const FILE: &str = "[IBIS Ver] 4.2
[Component] chip
[Package]
R_pkg 10 NA NA
L_pkg 1nH NA NA
C_pkg 0.1pF NA NA
[Pin] signal_name model_name R_pin L_pin C_pin
A1 data pad 25 NA NA
[Model Selector] any
pad the only one
[Model] pad
Model_type I/O
Enable Active-Low
Vinl = 0.6V
Vinh = 1.4V
C_comp 1fF NA NA
[Voltage Range] 2V 1.5V NA
[Pulldown]
-2 -80m -40m NA
4 160m 80m NA | a comment
[Pullup]
-2 80m 40m NA
4 -160m -80m NA
[GND_clamp]
-1.5 -1 NA NA
-0.5 0 NA NA
2 0 NA NA
[Ramp]
dV/dt_r 0.8/0.6n NA NA
dV/dt_f 0.8/0.6n NA NA
[Rising Waveform]
R_fixture = 25
V_fixture = 0
0 0 NA NA
0.3n 0 NA NA
0.5n 1 NA NA
2n 1 NA NA
[Rising Waveform]
R_fixture = 25
V_fixture = 2
0 1 NA NA
0.1n 1 NA NA
0.3n 2 NA NA
2n 2 NA NA
[Model] drain
Model_type Open_drain
C_comp 1fF NA NA
[Voltage Range] 2 NA NA
[Pulldown]
0 0 NA NA
1 40m NA NA
[Ramp]
dV/dt_r 1/0.1n NA NA
dV/dt_f 1/0.1n NA NA
[End]
";

fn with(file: &str, body: &str) -> Done {
    Folder::with(&[
        ("a.ibs", file),
        ("a.sp", &format!("test\nvin in 0 pulse(0 1 1n 1p 1p 3n)\n{body}\n.tran 10p 7n\n")),
    ])
    .run("run a.sp")
}

fn at(body: &str, node: &str, time: &str) -> f64 {
    with(FILE, &format!("{body}\n.measure tran y find v({node}) at={time}")).value("y")
}

#[test]
fn a_driver_follows_its_waveforms_or_else_its_ramp() {
    let driver = |rest: &str| format!("b1 pu pd out in 0 back file='a.ibs' model='any' {rest}");
    // The pull-down lets go before the pull-up starts.
    assert_near(at(&driver("\nr1 out pu 25"), "out", "1.3n"), 2.0, 0.01);
    assert!(at(&driver("\nr1 out 0 25"), "out", "1.29n") < 0.01);
    assert_near(at(&driver("\nr1 out 0 25"), "out", "1.401n"), 0.5, 0.02);
    assert_near(at(&driver("\nr1 out 0 25"), "out", "4.252n"), 0.75, 0.01);
    assert_near(at(&driver("ramp_rwf=0\nr1 out 0 25"), "out", "1.501n"), 0.5, 0.01);
    assert_near(at(&driver("typ=min\nr1 out 0 25"), "out", "3.9n"), 0.5, 1e-3);
    assert_near(at(&driver("package=yes\nr1 out 0 65"), "out", "3.9n"), 1.3, 1e-3);
    assert_near(at(&driver("pin=a1\nr1 out 0 50"), "out", "3.9n"), 1.0, 1e-3);
    assert_near(at(&driver("power=off\nv1 pu 0 3\nv2 pd 0 0\nr1 out 0 25"), "out", "3.9n"), 1.5, 1e-3);
}

#[test]
fn a_disabled_buffer_receives_and_clamps() {
    let receiver =
        "b1 pu 0 pin 0 off back file='a.ibs' model='pad'\nvoff off 0 1\nv1 s 0 pwl(0 0 2n 2 6n -2)\nr1 s pin 1";
    let done = with(
        FILE,
        &format!(
            "{receiver}\n.measure tran up when v(back)=0.5 rise=1\n.measure tran down when v(back)=0.5 fall=1\n.measure tran low min v(pin)"
        ),
    );
    for (name, want) in [("up", 1.4e-9), ("down", 3.4e-9), ("low", -1.25)] {
        assert_near(done.value(name), want, 2e-3);
    }
}

#[test]
fn an_open_drain_only_pulls_down() {
    let circuit = "b1 pu 0 out in file='a.ibs' model='drain'\nv1 top 0 5\nr1 top out 100";
    assert_near(at(circuit, "out", "0.5n"), 1.0, 1e-3);
    assert_near(at(circuit, "out", "3n"), 5.0, 1e-3);
}

#[test]
fn a_bad_file_names_its_line_and_cause() {
    let buffer = "b1 pu pd out in 0 back file='a.ibs' model='pad'";
    for (old, new, words) in [
        ("4 160m 80m NA", "4 16o.m 80m NA", ["a.ibs:20", "`16o.m` is not a number"]),
        ("-2 80m 40m NA", "-2 80m", ["a.ibs:22", "four columns"]),
        ("[Ramp]", "[Driver Schedule]", ["a.ibs:28", "not supported"]),
        ("Model_type I/O", "Model_type Input", ["a.sp:3", "pc gc pin out_of_in"]),
        ("[Model] pad", "[Model] pads", ["no model `pad`", "did you mean `pads`"]),
    ] {
        let done = with(&FILE.replacen(old, new, 1), buffer);
        assert!(done.status == 2 && words.iter().all(|word| done.err.contains(word)), "{}", done.err);
    }
}
