use crate::common::{Folder, Readings, assert_near, refusal, run};

const DIVIDER: &str = ".param top=1k\nv1 a 0 dc 2 ac 1\nr1 a b {top}\nr2 b 0 1k\nc1 b 0 1n\n";

fn script(lines: &str) -> String {
    run(&format!("{DIVIDER}.control\n{lines}\n.endc")).text
}

#[test]
fn alter_alterparam_and_reset_change_the_next_analysis() {
    let text = script(
        "op\nprint v(b)\nalter r2 = 3k\nalter @v1[dc] = 4\nop\nprint b\nalterparam top=3k\nreset\nop\necho \"now\" $&b $curplot\nprint op1.v(b)*2",
    );
    assert_eq!(text, "v(b) = 1.000000e+00\nb = 3.000000e+00\nnow 0.5 op3\nop1.v(b)*2 = 2.000000e+00\n");
}

#[test]
fn let_and_meas_work_on_vectors() {
    let results = run(&format!("{DIVIDER}.control\nset f=10meg\nac dec 100 1k $f\nlet gain = db(v(b)/v(a))\nlet limit = gain[0] - 3.0103
        meas ac corner when vr(b)=0.25\ndc v1 0 4 1\nlet p = -v(a) * i(v1)\nmeas dc most max p\nprint length(p) vecmax(p)\ndestroy all\nquit\nop\n.endc"));
    assert_near(results.measures.get("corner", 0).unwrap(), 2e6 / std::f64::consts::TAU, 1e-3);
    assert_near(results.measures.get("most", 1).unwrap(), 8e-3, 1e-9);
    assert!(results.text.ends_with("most = 8.000000e-03\nlength(p) = 5.000000e+00\nvecmax(p) = 8.000000e-03\n"));
    assert_eq!(results.waves.len(), 2);
}

#[test]
fn write_wrdata_and_plot_make_files_and_shell_never_runs() {
    let deck = format!(
        "t\n{DIVIDER}.dc v1 0 2 1\n.control\nrun\nwrite Out.raw b\nset wr_singlescale\nwrdata out.txt v(a) v(b)\nplot v(b) xlimit 0 1\nshell touch ran\n.endc"
    );
    let folder = Folder::with(&[("a.sp", &deck)]);
    let done = folder.run("run a.sp");
    assert!(
        done.status == 0 && done.err.contains("`shell` is never run") && !folder.path("ran").exists(),
        "{}",
        done.err
    );
    assert_eq!(heaviside::read_waves(&folder.path("Out.raw")).unwrap()[0].real("v(b)").unwrap(), [0.0, 0.5, 1.0]);
    let last: Vec<f64> =
        folder.read("out.txt").lines().last().unwrap().split_whitespace().map(|word| word.parse().unwrap()).collect();
    assert_eq!(last, [2.0, 2.0, 1.0]);
    assert!(folder.read("a-1.png").contains("PNG"));
}

#[test]
fn options_reach_the_circuit() {
    for line in ["option temp=127", "set temp = 127", ".options temp=127"] {
        assert_near(run(&format!("i1 0 a 1\nr1 a 0 1 tc1=0.01\n.control\n{line}\nop\n.endc")).last("v(a)"), 2.0, 1e-9);
    }
}

#[test]
fn a_failed_command_is_reported_and_the_script_goes_on() {
    let lines = "alter r9=1\nalter r1 foo=1\nlet a=nothing\nfrobnicate\nac dec 0 1 2\nif nothing\necho yes\nelse\necho no $unset\nend\nop\nprint b";
    let results = run(&format!("{DIVIDER}.control\n{lines}\n.endc"));
    assert_eq!(results.text, "no\nb = 1.000000e+00\n");
    for words in [
        "deck:8: `alter` has no effect",
        "`foo`",
        "no vector `nothing`",
        "no such command",
        "deck:12: `ac`",
        "no variable `unset`",
    ] {
        assert!(results.warns_of(words), "{words}: {:?}", results.warnings);
    }
}

#[test]
fn what_would_make_the_rest_wrong_ends_the_run() {
    let cases = [
        ("op\nif 1\nop", "deck:9: this `if` has no `end`"),
        ("end", "belongs to no"),
        ("goto nowhere", "no label `nowhere`"),
        ("stop when time > 1", "`stop` is not supported"),
        ("source missing.sp", "missing.sp"),
        (".endc\nr3 a b {missing}\n.control\nop\necho on", "`missing` is not a number"),
    ];
    for (lines, words) in cases {
        let message = refusal(&format!("{DIVIDER}.control\n{lines}\n.endc"));
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn meas_ac_keeps_the_sign_and_takes_the_real_part() {
    // At the corner, v(b) = 0.5/(1 + j).
    let results = run(&format!(
        "{DIVIDER}.control\nac lin 3 218310 418310\nlet angle = 180/pi*ph(v(b))\nmeas ac a find angle at=318310\nmeas ac r find v(b) at=318310\n.endc"
    ));
    assert_near(results.measures.get("a", 0).unwrap(), -45.0, 1e-5);
    assert_near(results.measures.get("r", 0).unwrap(), 0.25, 1e-5);
}

#[test]
fn functions_of_complex_vectors_are_complex() {
    // ln(j) = jπ/2, and cos(j) = cosh(1).
    let text = script("op\nprint imag(ln(i)) real(cos(i)) imag(conj(i)) real(sqr(i)) (i==-i)");
    let values: Vec<f64> = text.lines().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect();
    assert_eq!(values.len(), 5);
    for (got, want) in values.into_iter().zip([std::f64::consts::FRAC_PI_2, 1f64.cosh(), -1.0, -1.0, 0.0]) {
        assert!((got - want).abs() < 1e-6, "{text}");
    }
}

#[test]
fn the_mean_of_a_pulse_is_its_duty_cycle() {
    let deck = "t\nv1 a 0 pulse(0 1 10n 10p 10p 9.99n 100n)\nr1 a b 1k\nc1 b 0 0.1p\n.control\ntran 0.1n 100n\nprint mean(v(b))\n.endc";
    assert_near(Folder::with(&[("a.sp", deck)]).run("run a.sp").value("mean(v(b))"), 0.1, 1e-3);
}

#[test]
fn each_meas_is_listed_once() {
    let lines = "dc v1 0 1 1\nmeas dc h max v(b)\ndc v1 0 2 1\nmeas dc k max v(b)\nmeas dc never when v(b)=9";
    let done = Folder::with(&[("a.sp", &format!("t\n{DIVIDER}.control\n{lines}\n.endc"))]).run("run a.sp");
    assert_eq!(done.out, "h = 5.000000e-01\nk = 1.000000e+00\n");
    assert!(done.err.contains("the measure `never` failed"), "{}", done.err);
}

#[test]
fn a_text_raw_file_holds_what_the_binary_one_does() {
    for analysis in ["op", "dc v1 0 2 1", "ac dec 2 1k 1meg"] {
        let deck = format!("t\n{DIVIDER}.control\n{analysis}\nwrite b.raw\nset filetype=ascii\nwrite t.raw\n.endc");
        let folder = Folder::with(&[("a.sp", &deck)]);
        assert_eq!(folder.run("run a.sp").status, 0);
        assert!(folder.read("t.raw").contains("Values:\n 0\t") && folder.read("b.raw").contains("Binary:"));
        assert_eq!(folder.run("diff t.raw b.raw").status, 0, "{analysis}");
    }
}

#[test]
fn ngbehavior_leaves_the_temperature_at_27_degrees() {
    let folder =
        Folder::with(&[("a.sp", "t\n.model d d is=1e-14\ni1 0 a 1m\nd1 a 0 d\n.control\nop\nprint v(a)\n.endc")]);
    for (arguments, kelvin) in [("-b -D ngbehavior=hsa a.sp", 300.15), ("run a.sp --dialect hspice", 298.15)] {
        assert_near(folder.run(arguments).value("v(a)"), 8.617333e-5 * kelvin * 1e11f64.ln(), 1e-4);
    }
}
