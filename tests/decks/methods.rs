//! The papers' methods on designs other than the papers' own, each against a simulation or a closed form.

use crate::common::*;

const CARDS: &str = "
.model n nmos level=54 version=4.0 toxe=2n vth0=0.4 u0=0.03 k3=0 rgatemod=1 rshg=1
.model p pmos level=54 version=4.0 toxe=2n vth0=-0.4 u0=0.01 rgatemod=1 rshg=1
vdd vdd 0 1.2
";
const DRIVER: &str = ".driver d l=0.1u vdd=1.2 rise=20p length=2m r=0.7";

#[test]
fn a_driver_sees_the_line_at_its_edges_frequency() {
    // With R/L = G/C the loss is √(R·G) at any frequency. Skin effect adds Rs·√f to R, and as much to ωL.
    let sized = |card: &str| {
        run(&format!(
            "{CARDS}.model m {card}\n{DRIVER} pmos=p nmos=n wire=m\n.op\n.measure op n param=d.n\n.measure op z param=d.z0\n.measure op w param=d.wp"
        ))
    };
    for card in
        ["ladder r=20k l=400n c=100p g=5", "ltra r=20k l=400n c=100p g=5 len=1", "w n=1 ro=20k lo=400n co=100p go=5"]
    {
        assert_near(sized(card).measure("n"), (-2e-3 * 1e5f64.sqrt()).exp(), 1e-6);
    }
    let (hertz, plain) = (0.34 / 20e-12, sized("ladder r=20k l=400n c=100p"));
    let henries = 400e-9 + 0.15 * f64::sqrt(hertz) / (std::f64::consts::TAU * hertz);
    for card in ["ladder r=20k l=400n c=100p rs=0.15", "w n=1 ro=20k lo=400n co=100p rs=0.15"] {
        assert_near(sized(card).measure("z"), (henries / 100e-12).sqrt(), 0.01);
        assert!(sized(card).measure("w") > plain.measure("w"));
    }
}

#[test]
fn a_driver_takes_subcircuits_and_splits_what_fits_no_bin() {
    let kit = ".subckt nfet d g s b w=1u l=1u nf=1\nm1 d g s b nb w={w} l={l} nf={nf}\n.ends\n.subckt pfet d g s b w=1u l=1u nf=1\nm1 d g s b p w={w} l={l} nf={nf}\n.ends
        .model nb.1 nmos level=54 version=4.0 toxe=2n vth0=0.4 u0=0.03 k3=0 lmin=0.05u lmax=1u wmin=0.1u wmax=5u\n.model m ladder r=20k l=400n c=100p\n";
    let sized = |models: &str| {
        let results = run(&format!(
            "{CARDS}{kit}{DRIVER} wire=m {models}\n.op\n.measure op wp param=d.wp\n.measure op wn param=d.wn\n.measure op mn param=d.mn"
        ));
        ["wp", "wn", "mn"].map(|name| results.measure(name))
    };
    let ([wp, wn, _], wrapped, fingers) =
        (sized("pmos=p nmos=n"), sized("pmos=pfet nmos=nfet"), sized("pmos=pfet nmos=nfet unit=2u nf=2"));
    assert_near(wrapped[0], wp, 1e-5);
    assert_near(wrapped[1], wn, 0.02);
    assert!(wrapped[1] / wrapped[2] <= 5e-6 && wrapped[2] > 1.0);
    assert_near(fingers[1], 2e-6 * (wn / 2e-6).round(), 1e-9);
}

#[test]
fn the_path_model_takes_trees_stacks_and_bsim() {
    let body = format!(
        "{CARDS}vin a 0 pwl(0 0 10p 0 40p 1.2)
        mp1 b a vdd vdd p l=0.1u w=2u\nmp2 b vdd vdd vdd p l=0.1u w=2u\nmn1 b vdd s 0 n l=0.1u w=2u\nmn2 s a 0 0 n l=0.1u w=2u
        r1 b m 1k\nc1 m 0 20f\nr2 m side 5k\nc2 side 0 5f\nr3 m c 1k\nc3 c 0 20f
        mp3 t c vdd vdd p l=0.1u w=4u\nmp4 d 0 t vdd p l=0.1u w=4u\nmn3 d c 0 0 n l=0.1u w=1u\nmn4 d 0 0 0 n l=0.1u w=1u\nc4 d 0 10f
        .pathdelay m from=a to=d\n.tran 1p 1n\n.measure tran t trig v(a) val=0.6 rise=1 targ v(d) val=0.6 rise=1
        .measure tran model param=m.delay\n.measure tran stages param=m.stages\n.measure tran alpha param=m.alpha\n"
    );
    let results = run(&body);
    assert_near(results.measure("model"), results.measure("t"), 0.3);
    assert!(results.measure("stages") == 2.0 && (1.0..2.0).contains(&results.measure("alpha")));
    assert!(refusal(&format!("{body}r4 side c 1k")).contains("has a loop"));
}

#[test]
fn the_wire_model_knows_when_two_poles_are_too_few() {
    for (card, warns) in [("r=2k l=500n c=200p", true), ("r=100k l=300n c=200p rs=0.15", false)] {
        let results = run(&format!(
            ".model m ladder {card}\n.wiredelay w wire=m length=2m rs=40\nv1 in 0 pwl(0 0 0.3p 1)\nr1 in a 40\nu1 a b 0 m l=2m n=400
            .tran 0.1p 300p\n.measure tran t when v(b)=0.9 rise=1\n.measure tran exact param=w.exact\n.measure tran poles param=w.delay"
        ));
        assert_near(results.measure("exact"), results.measure("t"), 0.03);
        assert_eq!(
            [results.warns_of("two poles do not"), (results.measure("poles") / results.measure("t") - 1.0).abs() > 0.1],
            [warns; 2],
            "{card}"
        );
    }
}

#[test]
fn expand_spells_a_whole_version_with_its_point() {
    let done = Folder::with(&[("a.sp", &format!("t{CARDS}m1 vdd vdd 0 0 n l=0.1u w=1u\n.op\n"))]).run("expand a.sp");
    assert!(done.out.contains("version=4.0"), "{}", done.out);
}

#[test]
fn a_clock_tree_is_read_from_def_or_ispd_and_handed_over() {
    let places = || (0..120).map(|k| (k, 1_010_000 + 7_919 * k * k % 580_000, 5_000 * k));
    let def = format!(
        "UNITS DISTANCE MICRONS 1000 ;\nDIEAREA ( 1000000 0 ) ( 1600000 600000 ) ;\nCOMPONENTS 121 ;\n- root BUF + FIXED ( 1000000 0 ) N ;\n{}END COMPONENTS
        BLOCKAGES 1 ;\n- PLACEMENT RECT ( 1200000 100000 ) ( 1400000 400000 ) ;\nEND BLOCKAGES\nNETS 2 ;\n- d ( r0 D ) ;\n- ck ( root Z )\n{} + USE CLOCK ;\nEND NETS\n",
        places().map(|(k, x, y)| format!("- r{k} DFF\n + PLACED ( {x} {y} ) N ;\n")).collect::<String>(),
        places().map(|(k, ..)| format!("( r{k} CK ) ")).collect::<String>()
    );
    let sinks: String = places().map(|(k, x, y)| format!("r{k} {x} {y} 8\n")).collect();
    let ispd = format!(
        "1000000 0 1600000 600000\nsource 0 0 0 0\nnum sink 120\n{sinks}num wirelib 1\n0 0.0001 0.0002\nnum blockage 1\n1200000 100000 1400000 400000\n"
    );
    let deck = format!(
        "t{CARDS}.clocktree clk pmos=p nmos=n l=0.1u wp=8u wn=4u vdd=1.2 period=4n placement=chip compare=0 target=1f\n+ buffers=b.csv sinks=s.csv netlist=tree.sp\n"
    );
    let tables = [def, ispd].map(|file| {
        let folder = Folder::with(&[("a.sp", &deck), ("chip", &file)]);
        let (done, alone) = (folder.run("run a.sp"), folder.run("run tree.sp"));
        assert!(done.err.contains("short of 1 fs: "), "{}", done.err);
        assert_near(alone.value("latest"), done.value("clk.latest"), 0.005);
        let (buffers, sinks) = (folder.read("b.csv"), folder.read("s.csv"));
        let heights: Vec<f64> = buffers
            .lines()
            .filter(|row| row.starts_with("clk.t"))
            .map(|row| row.split(',').nth(2).unwrap().parse().unwrap())
            .collect();
        assert!(heights.len() > 3 && heights.iter().all(|y| !(101e-6..399e-6).contains(y)), "{buffers}");
        assert_eq!(buffers.matches("dummy").count() as f64, done.value("clk.dummies"));
        assert!(sinks.contains("\nr0,0.00101,0,8e-15,") && folder.read("tree.sp").contains("clk.sink.r119"), "{sinks}");
        heights
    });
    assert_eq!(tables[0], tables[1]);
}
