use heaviside::Dialect;

use crate::common::{Folder, Readings, assert_near, run, run_as};

fn value(definitions: &str, expression: &str) -> f64 {
    run(&format!("{definitions}\nv1 a 0 {{{expression}}}\n.op")).last("v(a)")
}

#[test]
fn expressions_have_ngspices_meanings() {
    let cases = [
        ("-2**2", -4.0),
        ("2**3**2", 64.0),
        ("(-2)**3", 8.0),
        ("pow(-2,3)", -8.0),
        ("-7%3", -1.0),
        ("1+2*3<8 && !0", 1.0),
        ("2*-3", -6.0),
    ];
    for (expression, want) in cases {
        assert_eq!(value("", expression), want, "{expression}");
    }
    assert_eq!(value(".param b = a * 2, a=3 c='b + 1'", "c"), 7.0);
    assert_eq!(value(".func f(n) {n > 1 ? n*f(n-1) : 1}\n.param g(x,y)='x-y'", "g(f(4), 4)"), 20.0);
    assert_eq!(
        value(
            ".param mode=2\n.if (mode==1)\n.param x=1\n.elseif (mode==2)\n.param x=5\n.else\n.param x=9\n.endif",
            "x"
        ),
        5.0
    );
}

#[test]
fn hspice_differs_only_where_it_says() {
    let deck = ".param x=4k *2\nv1 a 0 'x'\nv2 b 0 'temper'\nv3 c 0 '(-2)**3'\n.op";
    let values = |dialect| ["v(a)", "v(b)", "v(c)"].map(|name| run_as(dialect, deck).last(name));
    assert_eq!(values(Dialect::Ngspice), [8e3, 27.0, 8.0]);
    assert_eq!(values(Dialect::Hspice), [4e3, 25.0, -8.0]);
}

#[test]
fn subcircuits_take_parameters_multipliers_and_local_models() {
    let results = run(".global vdd\n.param r=1 k=2\nvdd vdd 0 1
        .subckt (leg) a params: r={r*10}\n.model m r res={r*k*extra}\nr1 vdd a m\n.ends leg
        x1 p leg extra=1 m=k**2\nv1 p 0 0\nx2 q / leg r=3 extra=5\nv2 q 0 0\n.op");
    assert_near(results.last("i(v1)"), 4.0 / 20.0, 1e-12);
    assert_near(results.last("i(v2)"), 1.0 / 30.0, 1e-12);
}

#[test]
fn a_parameter_may_use_its_neighbour_and_a_card_may_omit_its_equals_signs() {
    let results = run(
        ".subckt s p a=1 b=1\nm1 p p 0 0 n w={b} l={a}\n.ends\n.model n nmos(level 1 kp 2 vto -1)\nv1 p 0 0.5\nx1 p s a=2 b={3*a}\n.op",
    );
    assert_near(results.last("i(v1)"), -2.0 * 3.0 * (1.5 - 0.25) * 0.5, 1e-6);
}

#[test]
fn names_are_whatever_tools_write() {
    let results = run(".param vdd=2\nVDD vdd GND vdd\nVGND GND 0 0\nR1 vdd \\$I3.$0 1k $ half\nR2 \\$I3.$0 Net-(R1-Pad2) 500\nR3 Net-(R1-Pad2) /a<3> 0
        R4 /A<3> 0 .5K\n.op");
    assert_near(results.last("v(\\$i3.$0)"), 1.0, 1e-12);
    assert_near(results.last("v(net-(r1-pad2))"), 0.5, 1e-12);
}

#[test]
fn doubtful_things_run_with_a_warning() {
    let results = run(
        ".options foo bar=1\nv1 a 0 sin(0 1 1MHz)\nc1 a b 1p\nc2 b 0 1p\nd1 a 0 dd\n.model dd d zork=1\n.disto dec 1 1 10\n.tran 1n 10n",
    );
    for words in ["foo, bar", "`1MHz` means milli", "no DC path to ground", "zork", "`.disto`"] {
        assert!(results.warns_of(words), "{words}: {:?}", results.warnings);
    }
    let folder = Folder::with(&[("a.sp", "r0 a 0 1k\nv1 a 0 1\n.op\n.end\nr2 a 0 1")]);
    let err = folder.run("run a.sp").err;
    assert!(err.contains("first line is the title") && err.contains("after `.end`"), "{err}");
}

#[test]
fn bins_go_by_length_and_width_per_finger_after_scale() {
    let cards = ".option scale=1u\n.model n.1 nmos lmin=1u lmax=2u wmin=1u wmax=5u kp=2\n.model n.2 nmos lmin=2u lmax=4u wmin=1u wmax=5u kp=4\nv1 a 0 1\n.op\n";
    assert_near(run(&format!("{cards}m1 a a 0 0 n l=1 w=2")).last("i(v1)"), -2.0, 1e-6);
    assert_near(run(&format!("{cards}m1 a a 0 0 n l=2 w=2")).last("i(v1)"), -2.0, 1e-6);
    assert_near(run(&format!("{cards}m1 a a 0 0 n l=4 w=5")).last("i(v1)"), -2.5, 1e-6);
    let message = crate::common::refusal(&format!("{cards}m1 a a 0 0 n l=5 w=2"));
    assert!(message.contains("L = 5 µm") && message.contains("n.2: L 2 µm to 4 µm"), "{message}");
}

#[test]
fn includes_are_found_decoded_and_read_only_as_far_as_asked() {
    let folder = Folder::with(&[
        (
            "top/deck.sp",
            "t\r\n.lib 'my libs\\Corners.lib' TT\r\nv1 a 0 pwl(\r\n.inc points.txt )\r\nr1 a 0 {r}\r\n.tr 1 2\r\n.meas i find i(v1) at=2",
        ),
        (
            "top/my libs/corners.lib",
            ".lib ff\nnonsense (\n.endl\n.lib tt\n.lib corners.lib common\n.endl tt\n.lib common\n.include beside.inc\n.endl",
        ),
        ("top/points.txt", "0 0\n1 3\n+ 2 6\n"),
    ]);
    let utf16: Vec<u8> =
        "* µ\n.param r=2\n.model unused d is={nothing}\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    folder.write("top/my libs/beside.inc", &utf16);
    let done = folder.run("run top/deck.sp");
    assert_eq!(done.out, "i = -3.000000e+00\n", "{}", done.err);
}
