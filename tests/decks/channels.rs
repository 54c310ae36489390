//! S elements, W elements, the field solver, filters, bit patterns and eyes.

use std::f64::consts::{PI, TAU};

use heaviside::Dialect;

use crate::common::*;

const LIGHT: f64 = 299_792_458.0;

/// A folder in which `net.sNp` holds the S-parameters of a circuit with N ports.
fn with_touchstone(circuit: &str, ports: usize, sweep: &str) -> Folder {
    let folder = Folder::with(&[("net.sp", &format!("net\n{circuit}\n.sp {sweep}\n"))]);
    assert_eq!(folder.run(&format!("run net.sp -o net.s{ports}p")).status, 0);
    folder
}

fn run_in(folder: &Folder, body: &str) -> Done {
    folder.write("a.sp", format!("test\n{body}\n").as_bytes());
    folder.run("run a.sp")
}

#[test]
fn a_block_does_what_the_network_of_its_file_does() {
    let network = "w1 a c 0 b d 0 n=2 l=0.15 rlgcmodel=m\ncvia b 0 0.4p\n\
        .model m w n=2 lo=300n 50n 300n co=110p -14p 110p ro=5 0 5 rs=1m 0.1m 1m gd=8p -1p 8p";
    let ports =
        "v1 a 0 0 portnum 1 z0 75\nv2 b 0 0 portnum 2 z0 75\nv3 c 0 0 portnum 3 z0 75\nv4 d 0 0 portnum 4 z0 75";
    let bench = ".model clamp d\nv1 in 0 pulse(0.2 2 0.1n 80p 80p 1n)\nr1 in a 25\nd1 b 0 clamp\nr3 c 0 50\nr4 d 0 200\n.tran 2p 6n\n\
        .measure tran delay trig v(in) val=0.5 rise=1 targ v(b) val=0.5 rise=1\n.measure tran near max v(c)\n\
        .measure tran far min v(d)\n.measure tran echo find v(a) at=2.4n\n.measure tran rest find v(b) at=0";
    for sweep in ["lin 801 0 40g", "lin 1600 25meg 40g"] {
        let folder = with_touchstone(&format!("{network}\n{ports}"), 4, sweep);
        let want = run_in(&folder, &format!("{network}\n{bench}"));
        let got = run_in(&folder, &format!("s1 a b c d mname=net\n.model net s tstonefile=net.s4p\n{bench}"));
        assert!(got.err.contains("is fitted from") && !got.err.contains("warning"), "{}", got.err);
        ["delay", "near", "far", "echo", "rest"]
            .into_iter()
            .for_each(|name| assert_near(got.value(name), want.value(name), 0.015));
    }
}

#[test]
fn an_echo_is_not_stepped_over_in_a_long_quiet_run() {
    let folder = with_touchstone("v1 a 0 0 portnum 1\nt1 a 0 b 0 z0=50 td=1n\nr1 b 0 150", 1, "lin 1001 0 20g");
    let done = run_in(
        &folder,
        "v1 in 0 pulse(0 2 1u 0.3n 0.3n 0.2n)\nr1 in a 50\ns1 a mname=net\n.model net s tstonefile=net.s1p\n.tran 1n 100u\n.measure tran echo max v(a) from=1.0015u to=2u",
    );
    assert_near(done.value("echo"), 0.5, 0.01);
}

#[test]
fn an_amplifier_runs_in_ac_and_in_a_transient_only_when_that_is_asked_for() {
    let folder = with_touchstone(
        "v1 a 0 0 portnum 1\nr1 a 0 50\ng1 0 b a 0 0.4\nr2 b 0 50\nc2 b 0 1p\nv2 b 0 0 portnum 2",
        2,
        "lin 101 0 20g",
    );
    let bench = |rest: &str| {
        run_in(
            &folder,
            &format!(
                "v1 in 0 pwl(0 0 0.1n 1) ac 1\nr1 in a 50\nr2 b 0 50\ns1 a 0 b 0 mname=net\n.model net s tstonefile=net.s2p {rest}"
            ),
        )
    };
    assert_near(
        bench("\n.ac lin 1 3.3g 3.3g\n.measure ac gain find vm(b) at=3.3g").value("gain"),
        5.0 / (TAU * 3.3e9 * 25e-12).hypot(1.0),
        1e-4,
    );
    let refused = bench("\n.tran 1p 1n");
    assert!(
        refused.status == 2 && refused.err.contains("at 0 Hz they gain") && refused.err.contains("passive=0"),
        "{}",
        refused.err
    );
    assert_near(bench("passive=0\n.tran 1p 1n\n.measure tran end find v(b) at=1n").value("end"), 5.0, 1e-3);
    assert!(bench("\n.ac dec 1 1g 100g").err.contains("end at 20 GHz"));
}

#[test]
fn a_block_is_as_noisy_as_its_losses() {
    let folder = with_touchstone("v1 a 0 0 portnum 1\nr1 a 0 200", 1, "lin 5 0 1g");
    let done =
        run_in(&folder, "i1 0 a ac 1\ns1 a mname=net\n.model net s tstonefile=net.s1p\n.noise v(a) i1 lin 1 1meg 1meg");
    assert_near(done.value("onoise_spectrum"), (4.0 * 1.380_649e-23 * 300.15 * 200.0f64).sqrt(), 1e-5);
}

#[test]
fn hspice_takes_a_w_element_as_given_in_ac() {
    // With Z/Y real the line is matched, and its loss and delay are plain to see.
    let deck = "v1 s 0 ac 2\nr1 s a 50\nr2 b 0 50\nw1 a 0 b 0 n=1 l=0.3 rlgcmodel=m delayopt=3\n\
        .model m w n=1 lo=250n co=100p ro=125 gd=16.66667p\n.ac lin 1 3g 3g\n.measure ac re find vr(b) at=3g";
    assert_near(run_as(Dialect::Hspice, deck).measure("re"), -(-0.75f64).exp(), 1e-5);
}

#[test]
fn lines_that_have_no_fit_or_no_wave_still_run() {
    let ends = "v1 s 0 pwl(0 0 50p 1)\nr1 s a 50\nr2 c 0 50\nr3 b 0 50\nr4 d 0 50";
    let coupled = run(&format!(
        "{ends}\nw1 a c 0 b d 0 n=2 l=1 rlgcmodel=m\n.model m w n=2 co=2p -1p 2p ro=100 0 100\n.tran 1p 5n\n.measure tran bump max v(d)"
    ));
    assert_near(coupled.last("v(b)"), 0.25, 1e-3);
    assert!(coupled.measure("bump") > 0.01);
    let lopsided = run(&format!(
        "{ends}\nw1 a c 0 b d 0 n=2 l=0.3 rlgcmodel=m\n.model m w n=2 lo=400n 250n 400n co=160p -90p 160p ro=0 0 2e6\n.tran 1p 100n"
    ));
    assert_near(lopsided.last("v(b)"), 0.5, 2e-3);
}

#[test]
fn an_rlgc_file_may_end_in_prose_but_not_hold_any() {
    let deck = "test\nv1 a 0 pwl(0 0 10p 1)\nw1 a 0 b 0 n=1 l=0.1 rlgcfile=a.rlc\nr1 b 0 50\n.tran 1p 1n\n.measure tran t when v(b)=0.5\n";
    let with = |file: &str| Folder::with(&[("a.sp", deck), ("a.rlc", file)]).run("run a.sp");
    assert_near(with("1\n250n\n100p\nThis is 1 remark.\n").value("t"), 505e-12, 1e-4);
    assert!(with("1\n250n\n100p\noops\n5\n").err.contains("a.rlc:4"));
}

/// The matrices that the field solver writes, by name.
fn solved(section: &str, conductors: usize) -> impl Fn(&str) -> Vec<f64> + use<> {
    let nodes = |end: &str| (0..conductors).map(|k| format!("{end}{k} ")).collect::<String>();
    let deck = format!(
        "test\nv1 a0 0 1\nr1 b0 0 1\nw1 {}0 {}0 l=1m fsmodel=m\n.material fill dielectric er=4 losstangent=0.01\n\
         .material copper metal conductivity=58meg\n.fsoptions all computers=yes computegd=yes\n{section} fsoptions=all rlgcfile=m.inc\n.op\n",
        nodes("a"),
        nodes("b")
    );
    let folder = Folder::with(&[("a.sp", &deck)]);
    // The second run must replace the file of the first.
    (0..2).map(|_| folder.run("run a.sp --plot a.png")).for_each(|done| assert_eq!(done.status, 0, "{}", done.err));
    let card = folder.read("m.inc");
    move |name| {
        card.split(&format!("+ {name} ="))
            .nth(1)
            .unwrap()
            .split_whitespace()
            .filter(|word| *word != "+")
            .map_while(|word| word.parse().ok())
            .collect()
    }
}

#[test]
fn a_wire_over_a_plane_has_its_closed_forms() {
    let matrix = solved(
        ".shape wire circle radius=1m\n.layerstack s background=fill layer=(copper,1m)\n.model m w modeltype=fieldsolver layerstack=s conductor=(shape=wire, origin=(0,3m), material=copper)",
        1,
    );
    let (henries, square) = (2e-7 * 2f64.acosh(), (PI * 4e-7 * PI / 58e6).sqrt());
    assert_near(matrix("Lo")[0], henries, 1e-3);
    assert_near(matrix("Co")[0], 4.0 / (LIGHT * LIGHT * henries), 1e-3);
    assert_near(matrix("Gd")[0], TAU * 0.01 * matrix("Co")[0], 1e-5);
    assert_near(matrix("Ro")[0], 1.0 / (58e6 * PI * 1e-6), 1e-5);
    assert_near(matrix("Rs")[0], square * 3.0 / (TAU * 1e-3 * 3f64.sqrt()), 0.01);
}

#[test]
fn two_wires_need_no_plane() {
    let wires = "conductor=(shape=wire, origin=(0,0), material=pec) conductor=(shape=wire, origin=(3m,0), material=pec, type=reference)";
    let matrix = solved(
        &format!(
            ".shape wire circle radius=1m\n.layerstack s background=air\n.model m w modeltype=fieldsolver layerstack=s {wires}"
        ),
        1,
    );
    assert_near(matrix("Lo")[0], 4e-7 * 1.5f64.acosh(), 2e-3);
}

#[test]
fn strips_have_the_impedances_of_cohn_and_of_hammerstad_and_jensen() {
    let strip = |x: &str| format!("conductor=(shape=strip, origin=({x},2m), material=pec)");
    let start = ".shape strip strip width=1m\n.model m w modeltype=fieldsolver layerstack=s";
    let pair = solved(
        &format!(
            ".layerstack s layer=(pec,1m) layer=(fill,2m) layer=(pec,1m)\n{start} {} {}",
            strip("0"),
            strip("1.5m")
        ),
        2,
    );
    let mean = |b: f64| (0..10).fold((1.0, b), |(a, b): (f64, f64), _| (0.5 * (a + b), (a * b).sqrt())).0;
    for sign in [1.0, -1.0] {
        let k = (PI / 4.0).tanh() * (3.0 * PI / 8.0).tanh().powf(sign);
        let [henries, farads] = ["Lo", "Co"].map(|name| pair(name)[0] + sign * pair(name)[1]);
        assert_near((henries / farads).sqrt(), 376.73 / 8.0 * mean((1.0 - k * k).sqrt()) / mean(k), 3e-3);
    }
    let open = solved(&format!(".layerstack s layer=(pec,1m) layer=(fill,1m)\n{start} {}", strip("0")), 1);
    assert_near(open("Lo")[0] * LIGHT, 126.42, 3e-3);
    assert_near(open("Lo")[0] * open("Co")[0] * LIGHT * LIGHT, 2.914, 5e-3);
}

#[test]
fn a_section_that_cannot_be_is_refused() {
    let with = |origins: [&str; 2]| {
        let conductors =
            origins.map(|origin| format!("conductor=(shape=bar, origin=({origin}), material=pec)")).join(" ");
        refusal(&format!(
            "v1 a 0 1\nw1 a c 0 b d 0 l=1 fsmodel=m\n.shape bar rectangle width=1m height=1m\n.layerstack s layer=(pec,1m)\n.model m w modeltype=fieldsolver layerstack=s {conductors}\n.op"
        ))
    };
    assert!(with(["0,2m", "0.5m,2.5m"]).contains("conductors 1 and 2 touch"));
    assert!(with(["0,0.5m", "5m,2m"]).contains("touches a conductor"));
}

#[test]
fn every_form_of_a_filter_gives_the_same_lag() {
    let table: String = (0..=400)
        .map(|k| f64::from(k) * 0.1)
        .map(|x| format!("\n+ {} {} {}", x * 1e9 / TAU, -20.0 * x.hypot(1.0).log10(), -x.atan().to_degrees()))
        .collect();
    for (form, delay) in [
        ("e1 out 0 laplace in 0 1 / 1, 1n".into(), 0.0),
        ("g1 0 out pole in 0 1g / 1 1g,0".into(), 0.0),
        ("e1 out 0 laplace {v(in)} = {exp(-2n*s)/(1 + 1n*s)}".into(), 2e-9),
        ("e1 out 0 in 0 laplace=(1+1n*s)/(1+1n*s)**2".into(), 0.0),
        ("e1 late 0 delay in 0 td=1.5n\ne2 out 0 laplace late 0 1/1,1n".into(), 1.5e-9),
        (format!("e1 out 0 freq in 0 {table}"), 0.0),
    ] {
        let results = run(&format!(
            "v1 in 0 pwl(0 1 1n 1 2n 2)\nr1 out 0 1\n{form}\n.tran 10p 6n\n.measure tran y find v(out) at={}",
            2e-9 + delay
        ));
        assert_near(results.measure("y") - 1.0, (-1f64).exp(), 0.01);
    }
    assert!(refusal("v1 a 0 1\ne1 b 0 a 0 laplace=1/sqrt(1+s)\n.op").contains("quotient of polynomials"));
}

#[test]
fn a_controlled_resistor_follows_its_control() {
    assert_near(run("v1 c 0 3\nr1 c a 1k\ng1 a 0 vcr c 0 1k\n.op").last("v(a)"), 2.25, 1e-6);
}

#[test]
fn patterns_repeat_as_they_are_told() {
    let bits = |source: &str, count: u32| -> String {
        let measures: String = (0..count).map(|k| format!(".measure tran b{k} find v(a) at={k}.6n\n")).collect();
        let results = run(&format!("v1 a 0 {source}\nr1 a 0 1\n.pat two=b10 r=1\n.tran 10p {count}n\n{measures}"));
        (0..count).map(|k| ["0", "m", "1"][(2.0 * results.measure(&format!("b{k}"))).round() as usize]).collect()
    };
    assert_eq!(bits("pat(1 0 0 0.1n 0.1n 1n b0110 r=1 rb=3)", 8), "01101000");
    assert_eq!(bits("pat(1 0 0 0.1n 0.1n 1n b1 [two b0m] r=-1 rb=4)", 13), "110100m00m00m");
    let register = bits("lfsr(0 1 0 0.1n 0.1n 1g 1 [4,3])", 33);
    assert!(register[..18] == register[15..] && register[..15].matches('1').count() == 8, "{register}");
}

/// Through an RC lag with e = exp(−UI/τ), a random pattern's eye is 1 − 2e high, and its jitter is −τ·ln(1 − e).
#[test]
fn the_eye_of_a_lag_has_its_closed_form() {
    let deck = "v1 a 0 lfsr(0 1 0 0.1p 0.1p 1g 1 [7,6])\nr1 a b 500\nc1 b 0 1p\n.tran 10p 2.5u\n.eye rx v(b) ui=1n start=20n\n\
        .measure tran height param='rx.height'\n.measure tran jitter param='rx.jitter'\n.measure tran width param='rx.width'";
    let (results, left) = (run_measures(deck), (-2f64).exp());
    assert_near(results.measure("height"), 1.0 - 2.0 * left, 0.01);
    assert_near(results.measure("jitter"), -0.5e-9 * (1.0 - left).ln(), 0.05);
    assert_near(results.measure("width") + results.measure("jitter"), 1e-9, 1e-9);
}

#[test]
fn mixed_modes_and_a_reflectometer_come_from_the_file() {
    let ports = "v1 a 0 0 portnum 1\nv2 b 0 0 portnum 2\nv3 c 0 0 portnum 3\nv4 d 0 0 portnum 4";
    let folder = with_touchstone(
        &format!("{ports}\nt1 a 0 b 0 z0=70 td=1n\nt2 c 0 d 0 z0=70 td=1n\nr1 b d 100"),
        4,
        "lin 400 50meg 20g",
    );
    // At 500 MHz the lines are half a wave long, and the resistor loads only the differential mode.
    folder.write(
        "want.csv",
        b"frequency,mag(sdd21),mag(scc21),\"mag(sdd(2,4,1,3))\",mag(sdd11)\n5e8,0.66667,1,0.66667,0.33333\n",
    );
    let compared = folder.run("diff net.s4p want.csv");
    assert_eq!(compared.status, 0, "{}{}", compared.out, compared.err);
    assert_eq!(folder.run("plot net.s4p tdr(sdd11) -o a.svg").status, 0);
    assert!(folder.read("a.svg").contains("140"));
}
