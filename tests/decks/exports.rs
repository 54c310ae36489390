//! What other simulators and instruments write, as goldens. The values are those of a ramp and of a one-pole filter.

use crate::common::*;

/// v(out) = t / 2 ns, and v(out) = 1 / (1 + j·f / 1 kHz).
const RAMP: &str = "t\nv1 out 0 pwl(0 0 2n 1)\nr1 out 0 1\n.tran 0.1n 2n\n";
const POLE: &str = "t\nv1 in 0 ac 1\nr1 in out 1k\nc1 out 0 159.154943n\n.ac lin 2 1k 2k\n";

/// The golden must pass, and fail once the deck's source is a tenth stronger.
#[track_caller]
fn judge(deck: &str, name: &str, golden: &[u8], flags: &str) {
    for (deck, status) in [
        (deck.to_owned(), 0),
        (deck.replace("2n 1)", "2n 1.1)").replace("ac 1", "ac 1.1").replace("dc 1", "dc 1.1"), 1),
    ] {
        let folder = Folder::with(&[("a.sp", &deck)]);
        folder.write(name, golden);
        let done = folder.run(format!("run a.sp --golden {name} {flags}").trim());
        assert_eq!(done.status, status, "{}{}{}", String::from_utf8_lossy(golden), done.out, done.err);
    }
}

#[test]
fn tables_of_simulators() {
    let rule = "-".repeat(80);
    let page = format!("Index   time            out\n{rule}\n");
    let ramps = [
        format!(
            "   t\n   Transient Analysis\n{rule}\n{page}0\t0.0e+00\t0.0e+00\t\n\x0c\n{page}1\t2.0e-09\t1.0e+00\t\n"
        ),
        format!("Index   time   v1#branch\n{rule}\n0\t0\t0\n1\t2e-9\t-1\n\n{page}0\t0\t0\n1\t2e-9\t1\n"),
        "Index       TIME       V(OUT)\n0  0.0  0.0\n1  2.0e-09  1.0\nEnd of Xyce(TM) Simulation\n".into(),
        "/out X,/out Y,/V1/PLUS X,/V1/PLUS Y\n0,0,0,0\n1e-9,0.5,2e-9,-1\n2e-9,1,,\n".into(),
        "\"VT(\"\"/out\"\") X\",\"VT(\"\"/out\"\") Y\"\n0,0\n2n,1\n".into(),
        ";Version, 1, 0\n;/out\n;X, Y\n;Re, Re\n;time, V\n;s, V\n0,0\n2e-9,1\n".into(),
    ];
    ramps.iter().for_each(|golden| judge(RAMP, "g.txt", golden.as_bytes(), ""));
    let poles = [
        "Freq.\tV(out)\n1.0e+03\t5.0e-01,-5.0e-01\n2.0e+03\t2.0e-01,-4.0e-01\n".into(),
        " frequency v(out) v(out) frequency v(in) v(in)\n 1e3 0.5 -0.5 1e3 1 0\n 2e3 0.2 -0.4 2e3 1 0\n".into(),
        format!(
            "Index   frequency   v(out)   vp(out)\n{rule}\n0\t1e3\t0.5,\t-0.5\t-0.785398\n1\t2e3\t0.2,\t-0.4\t-1.107149\n"
        ),
        "Index   FREQ   Re(V(OUT))   Im(V(OUT))\n0  1e3  0.5  -0.5\n1  2e3  0.2  -0.4\n".into(),
        "/out X,/out YRe,/out YIm\n1000,0.5,-0.5\n2000,0.2,-0.4\n".to_string(),
    ];
    poles.iter().for_each(|golden| judge(POLE, "g.txt", golden.as_bytes(), ""));
    let stepped = RAMP.replace("r1 out 0 1", ".param r=1\nr1 out 0 {r}\n.step param r list 1 2");
    judge(&stepped, "g.txt", b"time\tI(V1)\nStep Information: R=1  (Run: 1/2)\n0\t0\n2e-9\t-1\nStep Information: R=2  (Run: 2/2)\n0\t0\n2e-9\t-0.5\n", "");
}

#[test]
fn our_own_wrdata_of_phasors_is_a_golden() {
    let folder =
        Folder::with(&[("a.sp", &format!("{POLE}.control\nset wr_vecnames\nrun\nwrdata g.txt v(out) v(in)\n.endc\n"))]);
    folder.run("run a.sp");
    judge(POLE, "g.txt", folder.read("g.txt").as_bytes(), "");
    assert!(folder.run("run a.sp --golden g.txt").err.contains("g.txt is an input"));
}

#[test]
fn tables_of_oscilloscopes() {
    let ramps = [
        "MAKER,1234,Waveform\nSegments,1,SegmentSize,2\n#1,01-Jan-2020 10:00:00,0\nTime,CH1\n0,0\n2e-9,1\n",
        "Model,X1\nRecord Length,2\nSample Interval,2e-9\n,\nTIME,CH1\n0,0\n2e-9,1\n",
        "X,CH1,Start,Increment,\nSequence,Volt,0.0,1.0e-09,\n0,0,\n1,0.5,\n2,1,\n",
        "Source,CH1\nSecond,Volt\n0,0\n2e-9,1\n",
    ];
    ramps.iter().for_each(|golden| judge(RAMP, "g.csv", golden.as_bytes(), "--rename ch1=v(out)"));
    judge(RAMP, "g.csv", b"x-axis,1\nsecond,Volt\n+0.0E+00,0\n+2.0E-09,1\n", "--rename 1=v(out)");
}

fn hspice_header(counts: &str, version: &str, columns: &str) -> String {
    let words: String = columns.split(' ').map(|word| format!("{word:16}")).collect();
    format!("{:256}{words}$&%#    ", format!("{counts}0000{version}* title"))
}

fn blocks(parts: &[&[u8]], word: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let block = |part: &&[u8]| {
        let length = word(part.len() as u32);
        [&word(4), &word(1), &word(4), &length, *part, &length].concat()
    };
    parts.iter().flat_map(block).collect()
}

#[test]
fn waveforms_and_measures_of_hspice() {
    let ramp = [0.0, 0.0, 0.0, 0.0, 2e-9, 0.0, 1.0, -1.0, 1e30];
    let header = |version| hspice_header("000400000000", version, "1 1 1 8 TIME v(0 v(out i(v1");
    let (singles, doubles) =
        (ramp.map(|value| (value as f32).to_be_bytes()).concat(), ramp.map(f64::to_le_bytes).concat());
    let whole = blocks(&[header("00002001").as_bytes(), &doubles[..24], &doubles[24..]], u32::to_le_bytes);
    judge(RAMP, "g.tr0", &whole, "");
    judge(RAMP, "g.tr0", &blocks(&[header("9601    ").as_bytes(), &singles], u32::to_be_bytes), "");
    let lines: String = hspice_header("000200000000", "9601    ", "1 1 TIME out")
        .as_bytes()
        .chunks(80)
        .map(|line| format!("{}\n", line.escape_ascii()))
        .collect();
    judge(RAMP, "g.tr0", (lines + "0.00000E+000.00000E+000.20000E-08\n0.10000E+010.10000E+31\n").as_bytes(), "");

    let pole = [1e3, 0.5, -0.5, -3.0103, 2e3, 0.2, -0.4, -6.9897, 1e30].map(f32::to_le_bytes).concat();
    let header = hspice_header("000200010000", "9601    ", "2 1 1 HERTZ v(out vdb(out");
    judge(POLE, "g.ac0", &blocks(&[header.as_bytes(), &pole], u32::to_le_bytes), "");
    let divider =
        "t\n.param r=1\nv1 a 0 dc 1\nr1 a out 1\nr2 out b {r}\nv2 b 0 0\n.dc v2 0 1 1\n.step param r list 1 3\n";
    let sweeps = [1.0, 0.0, 0.5, 1.0, 1.0, 1e30, 3.0, 0.0, 0.75, 1.0, 1.0, 1e30].map(f32::to_le_bytes).concat();
    let header = hspice_header("000200000001", "9601    ", "3 1 VOLTS v(out r");
    judge(divider, "g.sw0", &blocks(&[header.as_bytes(), &sweeps], u32::to_le_bytes), "");

    let measures =
        b"$DATA1 SOURCE='HSPICE'\n.TITLE 't'\n half  top\n temper  alter#\n 1.000e-09  1.0000\n 25.0000  1\n";
    judge(&format!("{RAMP}.measure tran half when v(out)=0.5\n.measure tran top max v(out)\n"), "g.mt0", measures, "");
    let folder = Folder::with(&[]);
    for length in 1..whole.len() {
        folder.write("cut.tr0", &whole[..length]);
        assert!(heaviside::read_waves(&folder.path("cut.tr0")).is_err(), "{length}");
    }
}

#[test]
fn port_impedances_in_comments_are_the_references() {
    // A matched port has its own impedance, and half a reflection on 100 Ω is 300 Ω.
    let files = [
        ("1 0 0\n! Port Impedance 75 0\n2 0 0\n! Port Impedance75 0\n", "1e9,75,0\n2e9,75,0\n"),
        (
            "1 0 0\n! Gamma ! 0 1\n! Port Impedance 30 -4\n2 0.5 0\n! Port Impedance 100\n! 0\n",
            "1e9,30,-4\n2e9,300,0\n",
        ),
    ];
    for (data, impedances) in files {
        let folder = Folder::with(&[
            ("a.s1p", &format!("# GHz S RI\n{data}")),
            ("z.csv", &format!("frequency,re(z_1_1),im(z_1_1)\n{impedances}")),
        ]);
        assert_eq!(folder.run("diff a.s1p z.csv --tol 1e-9").status, 0, "{data}");
    }
}
