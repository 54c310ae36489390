//! Inputs as people save them, and outputs that lose nothing.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::common::*;

const RC: &str =
    "t\nv1 in 0 pwl file=in.csv\nr1 in out 1k\nc1 out 0 1p\n.tran 10p 5n\n.measure tran half when v(in)=0.6\n";
const EDGE: &str = "1e-9,0\n1.1e-9,1.2\n";

fn packed(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packer.write_all(text.as_bytes()).and_then(|()| packer.finish()).unwrap()
}

#[test]
fn a_stimulus_reads_alike_in_every_form() {
    let forms = [
        ("", EDGE, ""),
        ("", "* pairs\n(0 0) (1n 0)\n+ (1.1n, 1.2)\n", ""),
        ("", "0 0 1n 0\n1.1n 1.2 2n 1.2\n", ""),
        ("", "Scope 3\nTime (ns);Level [mV]\n1,0;0\n1,1;1200\n", ""),
        ("", "1,0E-09\t0,0\n1,1E-09\t1,2\n", ""),
        ("", ",time,v\n0,1 ns,0 V\n1,1.1 ns,1.2 V\n", ""),
        ("", "1e-9,0,5\n1.1e-9,1.2,0\n", "3 columns"),
        ("", "1e-9,0,5,5\n1.1e-9,1.2,0,0\n", "4 columns"),
        (" column=b", "time,a,b\n1e-9,5,0\n1.1e-9,0,1.2\n", ""),
        (" column=3", "1e-9,5,0\n1.1e-9,0,1.2\n", ""),
    ];
    for (choice, file, warning) in forms {
        let done = Folder::with(&[("a.sp", &RC.replace("in.csv", &format!("in.csv{choice}"))), ("in.csv", file)])
            .run("run a.sp");
        assert_near(done.value("half"), 1.05e-9, 1e-6);
        assert!(done.err.contains(warning) && done.err.contains("warning") != warning.is_empty(), "{file}{}", done.err);
    }
    let done = Folder::with(&[("a.sp", RC), ("in.csv", "time,v\n0,0\n1e-9,oops\n")]).run("run a.sp");
    assert!(done.status == 2 && done.err.contains("in.csv:3"), "{}", done.err);
}

#[test]
fn gzip_is_read_everywhere() {
    let folder = Folder::with(&[]);
    let deck = RC.replace("r1 in out 1k", ".include r.inc.gz").replace("in.csv", "in.csv.gz");
    for (name, text) in
        [("a.sp.gz", &*deck), ("r.inc.gz", "r1 in out 1k\n"), ("in.csv.gz", EDGE), ("g.csv.gz", "half\n1.05n\n")]
    {
        folder.write(name, &packed(text));
    }
    assert_eq!(folder.run("run a.sp.gz --golden g.csv.gz").status, 0);
    folder.write("in.csv.gz", &packed(EDGE)[..20]);
    assert!(folder.run("run a.sp.gz").err.contains("cannot unpack"));
}

#[test]
fn typeset_values_are_read_right_or_named() {
    assert_near(run("i1\u{2009}0\u{2009}a\u{2009}1\nr1 a 0 1.5\u{2009}k\u{3a9}\n.op").last("v(a)"), 1500.0, 1e-9);
    assert!(run("i1 0 a 1\nr1 a 0 1M\u{2126}\n.op").warns_of("means milli"));
    assert!(refusal("i1 0 a 1\nr1 a 0 1,5k\n.op").contains("`1,5k` is two values"));
    assert!(run("v1 a 0 pulse(0 1,2 0 1n 1n 2n)\nr1 a 0 1\n.tran 1n 5n").warns_of("`1,2` is two values"));
    assert!(run("v1 a 0 pwl(0,0 1n,1)\nr1 a 0 1 tc=0,0\ne1 2 0 (1,0) 0.5\nr2 1,2 1\n.tran 1n 5n").warnings.is_empty());
}

#[test]
fn dspf_elements_mean_what_they_do_in_a_deck() {
    let forms = [
        "R1 u1:Z u2:A 1000\nC1 u2:A VSS 30f",
        "R1 u1:Z u2:A poly l=2u w=1u r=1000 lvl=3\nC1 u2:A VSS c=30f",
        "R1 u1:Z u2:A 2000 m=2\nC1 u2:A VSS 10f M=3",
        "R1 U1:z U2:a 1K\nC1 u2:a vss 30F",
        ".param k=2\nR1 u1:Z u2:A r='500 * k'\nC1 u2:A VSS {15f*k}",
        ".model poly r rsh=100\nR1 u1:Z u2:A poly l=10u w=1u\nC1 u2:A VSS 30f",
        "R1 u1:Z u2:A 1000\nXu1 a u1:Z buf\nC1 u2:A VSS 30f",
    ];
    let dspf = |body: &str| {
        format!(
            "*|DSPF 1.3\n.SUBCKT t\n*|GROUND_NET VSS\n*|NET n 30f\n*|I (u1:Z u1 Z O 0)\n*|I (u2:A u2 A I 0)\n{body}\n.ENDS\n"
        )
    };
    for body in forms {
        let done = Folder::with(&[("a.dspf", &dspf(body))]).run("delay a.dspf");
        let elmore = done.out.lines().nth(1).and_then(|row| row.split(',').nth(4)?.parse().ok());
        assert_near(elmore.unwrap_or_else(|| panic!("{body}\n{}", done.err)), 30e-12, 1e-6);
    }
    let done = Folder::with(&[("a.dspf", &dspf("C1 u2:A VSS 30f\nR1 u1:Z u2:A r=missing"))]).run("delay a.dspf");
    assert!(done.status == 2 && done.err.contains("a.dspf:8"), "{}", done.err);
}

#[test]
fn a_reduced_net_is_named_and_the_others_are_timed() {
    let spef = "*SPEF \"x\"\n*C_UNIT 1 FF\n*R_UNIT 1 OHM\n*R_NET lumped 5\n*DRIVER a:Z\n*END
        *D_NET n 30\n*CONN\n*I u:Z O\n*I w:A I\n*CAP\n1 w:A 30\n*RES\n1 u:Z w:A 1000\n*END\n";
    let done = Folder::with(&[("a.spef", spef)]).run("delay a.spef");
    assert!(
        done.status == 0 && done.err.contains("left out: lumped") && done.out.contains("3.000000e-11"),
        "{}",
        done.err
    );
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let script = |line: &str| format!("{RC}.control\nrun\n{line}\n.endc\n");
    let cases = [
        (format!("{RC}.op\n").replace("in.csv", "in.op.csv"), "-o in.csv", "in.op.csv is an input"),
        (format!("{RC}.op\n"), "-o g.csv --golden g.op.csv", "g.op.csv is an input"),
        (format!("{RC}.op\n"), "-o x.csv --measures x.op.csv", "two outputs"),
        (RC.into(), "-o x.csv --measures ./x.csv", "two outputs"),
        (script("wrdata in.csv v(out)"), "", "in.csv is an input"),
        (script("write g.op.csv"), "--golden g.op.csv", "g.op.csv is an input"),
        (script("write x.raw"), "-o x.raw", "two outputs"),
        (RC.into(), "-o locked.csv", "read-only"),
        (script("echo hello >> locked.csv"), "", "read-only"),
    ];
    for (deck, flags, words) in cases {
        let kept = [("in.op.csv", EDGE), ("g.op.csv", "v(out)\n0\n"), ("locked.csv", "old")];
        let folder = Folder::with(&[&kept[..], &[("a.sp", &deck), ("in.csv", EDGE)]].concat());
        let mut locked = folder.path("locked.csv").metadata().unwrap().permissions();
        locked.set_readonly(true);
        std::fs::set_permissions(folder.path("locked.csv"), locked).unwrap();
        let done = folder.run(format!("run a.sp {flags}").trim());
        assert!(done.status == 2 && done.err.contains(words), "{flags}: {}", done.err);
        assert!(kept.iter().all(|(name, text)| folder.read(name) == *text));
    }
}

#[test]
fn appending_keeps_every_analysis() {
    let folder = Folder::with(&[
        ("a.sp", &format!("{RC}.control\nset appendwrite\nop\nwrite x.raw\nrun\nwrite x.raw\n.endc\n")),
        ("in.csv", EDGE),
    ]);
    (0..2).for_each(|_| assert_eq!(folder.run("run a.sp").status, 0));
    assert_eq!(heaviside::read_waves(&folder.path("x.raw")).unwrap().len(), 4);
}

#[test]
#[cfg(target_os = "linux")]
fn a_killed_run_leaves_no_file_behind() {
    let folder =
        Folder::with(&[("a.sp", "t\nv1 a 0 sin(0 1 1g)\nr1 a 0 1\n.control\necho started\ntran 1n 0.1\n.endc\n")]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_heaviside"));
    let mut child = command
        .args(["run", "a.sp", "-o", "x.raw"])
        .current_dir(folder.path(""))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0; 7]).unwrap();
    assert_eq!(child.kill().and_then(|()| child.wait()).unwrap().code(), None);
    assert_eq!(folder.path("").read_dir().unwrap().count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn a_circuit_that_will_not_fit_is_refused_with_its_size() {
    let level = |k: usize| {
        format!(".subckt s{k} a\n{}.ends\n", (0..10).map(|n| format!("x{n} a s{}\n", k - 1)).collect::<String>())
    };
    let deck = format!(
        "t\n.subckt s0 a\nr1 a b 1\nc1 b 0 1p\n.ends\n{}x1 a s7\nv1 a 0 1\n.op\n",
        (1..=7).map(level).collect::<String>()
    );
    let folder = Folder::with(&[("a.sp", &deck)]);
    let line = format!("ulimit -v 1500000; exec '{}' run a.sp -j 1", env!("CARGO_BIN_EXE_heaviside"));
    let done = Command::new("sh").args(["-c", &line]).current_dir(folder.path("")).output().unwrap();
    assert!(
        done.status.code() == Some(2) && String::from_utf8_lossy(&done.stderr).contains("GB of memory"),
        "{done:?}"
    );
}
