//! Operating points that Newton's method alone does not find, or that the deck chooses.

use std::process::{Command, Stdio};

use crate::common::{Folder, Readings, assert_near, run};

const LATCH: &str = "vdd vdd 0 3\n.model n nmos vto=0.7 kp=100u\n.model p pmos vto=-0.7 kp=40u\n";

#[test]
fn off_chooses_the_state_of_a_latch() {
    for (first, second, high) in [("off", "", "v(a)"), ("", "off", "v(b)")] {
        let mos =
            format!("{LATCH}m1 a b 0 0 n {first}\nm2 a b vdd vdd p\nm3 b a 0 0 n {second}\nm4 b a vdd vdd p\n.op");
        assert_near(run(&mos).last(high), 3.0, 1e-6);
        let bipolar = format!(
            "vcc c 0 5\n.model q npn\nq1 a x 0 q {first}\nq2 b y 0 q {second}\nr1 c a 1k\nr2 c b 1k\nr3 b x 20k\nr4 a y 20k\n.op"
        );
        assert_near(run(&bipolar).last(high), 4.8, 0.01);
    }
}

#[test]
fn a_device_marked_off_still_conducts_if_it_must() {
    assert_near(run(".model d d is=1e-14\ni1 0 a 1m\nd1 a 0 d off\n.op").last("v(a)"), 0.025_865 * 1e11f64.ln(), 1e-4);
}

#[test]
fn a_loop_of_comparisons_with_no_solution_gets_a_point_and_a_warning() {
    let results = run("b1 a 0 v=v(b)>0.5 ? 0 : 1\nr1 a b 1k\nc1 b 0 1n\n.tran 1u 20u");
    assert!(results.warns_of("no state of the switches"), "{:?}", results.warnings);
    assert_near(results.last("v(b)"), 0.5, 0.002);
}

#[test]
fn micro_ohms_beside_capacitors_that_depend_on_their_voltage_need_no_looser_abstol() {
    let pad = |ohms: &str| {
        let results = run(&format!(
            ".model d d is=1e-16 cjo=10f\n.model n nmos vto=0.7\nvdd vdd 0 3.3\nvin in 0 pulse(0 3.3 1n 0.2n)
            r1 vdd a 1k\nr2 a b {ohms}\nr3 b c {ohms}\nr4 c pad 1\nr5 vdd e {ohms}\nr6 e f {ohms}\nr7 f g {ohms}
            d1 0 c d\nd2 0 g d\nm1 pad in 0 0 n\nm2 pad in g 0 n\nc1 pad b c='1p*(1+0.3*tanh(v(pad,b)))'
            rx f 0 r='1k*(1+0.01*abs(v(f)))'\n.tran 1p 2n"
        ));
        results.last("v(pad)")
    };
    assert_near(pad("10u"), pad("10m"), 1e-4);
}

/// No current can flow backwards through these, so every fallback runs to its end, which takes minutes.
#[cfg(unix)]
#[test]
fn a_signal_stops_the_search() {
    let cell = |k: usize| {
        format!("b{k} n{k} 0 i=1+v(n{k})*v(n{k})+sin(v(n{}))/2\nr{k} n{k} n{} 1k\n", (k + 1) % 9000, (k + 95) % 9000)
    };
    let folder =
        Folder::with(&[("a.sp", &format!("t\n{}.option itl1=1e4\n.op", (0..9000).map(cell).collect::<String>()))]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_heaviside"));
    let child = command.arg("run").arg(folder.path("a.sp")).stderr(Stdio::piped()).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert!(Command::new("sh").arg("-c").arg(format!("kill {}", child.id())).status().unwrap().success());
    let done = child.wait_with_output().unwrap();
    assert!(done.status.code() == Some(2) && String::from_utf8_lossy(&done.stderr).contains("interrupted"), "{done:?}");
}
