//! The `.control` language. Expected values are arithmetic, or closed forms.

use std::f64::consts::PI;

use crate::common::{Done, Folder, Readings, assert_near, run};

const DIVIDER: &str = "v1 a 0 dc 2 ac 1\nr1 a b 1k\nr2 b 0 1k\n";

#[track_caller]
fn in_folder(folder: &Folder, circuit: &str, lines: &str) -> Done {
    folder.write("a.sp", format!("t\n{circuit}\n.control\n{}\n.endc", lines.replace("; ", "\n")).as_bytes());
    let done = folder.run("run a.sp");
    assert!(done.status == 0 && !done.err.contains("warning"), "{}{}", done.out, done.err);
    done
}

#[track_caller]
fn script(circuit: &str, lines: &str) -> Done {
    in_folder(&Folder::with(&[]), circuit, lines)
}

/// What the lines echo, on one line.
#[track_caller]
fn echoed(lines: &str) -> String {
    script(DIVIDER, lines).out.trim_end().replace('\n', "|")
}

#[test]
fn loops_and_jumps_go_where_they_say() {
    let cases = [
        ("let n=0; while n < 3; let n=n+1; if n eq 2; continue; end; echo $&n; end", "1|3"),
        ("let n=5; dowhile n<3; echo once; end; repeat 2; echo twice; end", "once|twice|twice"),
        ("foreach a 1 2; foreach b x y; if $a = 2; break 2; end; echo $a$b; end; end", "1x|1y"),
        ("let n=0; label top; let n=n+1; if (n lt 3); if 1; goto top; end; end; echo $&n", "3"),
        ("repeat; quit; end; echo never", ""),
        ("echo late; pre_echo early", "early|late"),
    ];
    cases.into_iter().for_each(|(lines, want)| assert_eq!(echoed(lines), want, "{lines}"));
}

#[test]
fn variables_are_words_and_lists() {
    let cases = [
        ("set l = ( a b c ); set k=2; echo $#l $l[$k] $l[2-3] $?l $?m; shift l; echo $l", "3 b b c 1 0|b c"),
        ("set n=2k; echo \"x{$n}y  z\" ${n}a; let x=1/3*1e-9; echo $&x", "x2000y  z 2000a|3.33333E-10"),
        ("strcmp r abc abd; strstr s hello ll; strslice t hello 1 3; echo $r $s $t", "-1 2 ell"),
        ("alias say echo; say hello; echo -n a; echo b", "hello|ab"),
    ];
    cases.into_iter().for_each(|(lines, want)| assert_eq!(echoed(lines), want, "{lines}"));
}

#[test]
fn vectors_have_slices_shapes_and_functions() {
    let cases = [
        ("2^3^2 - 2^2", "508"),
        ("(7 gt 3) and not 0 ? 7%4 : 9", "3"),
        ("x[3,1]", "7 5 3"),
        ("mean(x) + stddev(x)^2", "15"),
        ("avg(x)", "1 2 3 4 5"),
        ("sortorder(-x)", "4 3 2 1 0"),
        ("m[1]", "3 4 5"),
        ("t[2][1] + t[0][1]", "8"),
        ("imag((1,2)*(3,4)) + imag(sqrt(-4))", "12"),
        ("hyp(3,4) + twice(5) + k", "21"),
        ("g", "1 10 100"),
        ("e2", "0 9 9 3"),
    ];
    let made = "compose x start=1 stop=9 step=2; compose g start=1 stop=100 dec=1; let m=vector(6); reshape m [2][3]; let t=m; transpose t; \
        define hyp(a,b) sqrt(a*a+b*b); let e2=vector(4); let e2[1:2]=9";
    for (expression, want) in cases {
        let deck = format!("{DIVIDER}.param p=3\n.csparam k={{2*p}}\n.func twice(y) {{2*y}}");
        assert_eq!(
            script(&deck, &format!("{made}; let y={expression}; echo $&y")).out.trim_end(),
            want,
            "{expression}"
        );
    }
}

#[test]
fn plots_share_one_counter() {
    let lines = "op; op; dc v1 0 2 1; echo $plots; setplot op1; let k=dc2.b[2]+b; destroy op2; setplot new; echo $curplot $&op1.k; destroy all; op; echo $curplot";
    assert_eq!(echoed(lines), "const op1 op2 dc2|unknown2 2|op1");
}

#[test]
fn the_decks_own_analyses_run_when_their_results_are_first_wanted() {
    let deck = format!("{DIVIDER}.op\n.measure op half find v(b)");
    assert_near(script(&deck, "alter r2=3k; print v(b)").value("v(b)"), 1.5, 1e-9);
    let done = script(&deck, "op; echo $curplot; alter r2=3k");
    assert!(done.out.starts_with("op1\n") && done.out.ends_with("half = 1.500000e+00\n"), "{}", done.out);
}

#[test]
fn degrees_and_group_delay() {
    let done = script(
        "v1 a 0 ac 1\nr1 a b 1k\nc1 b 0 159.155n",
        "set units=degrees; ac dec 200 100 10k; meas ac p find vp(b) at=1k; let d=group_delay(v(b)); meas ac g find d at=1k; print sin(30)",
    );
    assert_near(done.value("p"), -45.0, 1e-4);
    assert_near(done.value("g"), 159.155e-6 / 2.0, 1e-3);
    assert_near(done.value("sin(30)"), 0.5, 1e-6);
}

#[test]
fn spectra_find_the_tones() {
    let done = script(
        "v1 a m sin(0.5 1 976.5625)\nv2 m 0 sin(0 0.25 2929.6875)\nr1 a 0 1k",
        "tran 10u 10.23m; fourier 976.5625 v(a); print fourier11[1][0], fourier11[1][3], thd11; spec 0 3906.25 976.5625 v(a); print mag(a[3]); \
         setplot tran1; fft v(a); let s=mag(a); meas sp one max s from=500 to=1.5k; setplot tran1; linearize; print length(time); \
         psd 1 v(a); let power=integ(a[5,511]); print vecmax(power)",
    );
    let expected = [
        ("fourier11[1][0]", 0.5),
        ("fourier11[1][3]", 0.25),
        ("thd11", 25.0),
        ("mag(a[3])", 0.25),
        ("one", 1.0),
        ("length(time)", 1024.0),
    ];
    expected.into_iter().for_each(|(name, want)| assert_near(done.value(name), want, 2e-3));
    assert_near(done.value("vecmax(power)"), (1.0 + 0.0625) / 2.0, 2e-3);
}

#[test]
fn files_are_written_read_loaded_and_sourced() {
    let folder = Folder::with(&[
        ("sub/more.sp", "*ng_script\necho got $argv[2]"),
        ("other.sp", "o\ni1 0 x 1m\nr1 x 0 3k\n.end"),
    ]);
    let lines = "op; echo stale > t.txt; print b > t.txt; echo two >> t.txt; fopen f t.txt; repeat 3; fread l $f n; echo \"$n:$l\"; end; \
        dc v1 0 2 1; write x.raw b; wrnodev n.ic; destroy all; load x.raw; echo $&b; cd sub; source more.sp p q; cd ..; source other.sp; op; echo $&x";
    assert_eq!(in_folder(&folder, DIVIDER, lines).out, "16:b = 1.000000e+00\n3:two\n-1:\n0 0.5 1\ngot q\n3\n");
    assert!(folder.read("n.ic").contains(".ic v(b) = 1.0"));
    in_folder(&folder, "v1 a 0 portnum=1 z0=50\nv2 b 0 portnum=2 z0=50\nr1 a b 100", "sp lin 2 1 2; wrs2p pad.s2p");
    let network = &heaviside::read_waves(&folder.path("pad.s2p")).unwrap()[0];
    assert!(
        matches!(&network.signal("s_2_1").unwrap().values, heaviside::Values::Complex(s) if (s[1].re - 0.5).abs() < 1e-9)
    );
}

#[test]
fn waveforms_models_and_subcircuits_can_be_altered() {
    let circuit = ".subckt s a r=1k\nr1 a 0 {r}\n.ends\nv1 a 0 pulse(0 1 0 1n 1n 1 2)\nx1 a s\n.model d d is=1e-14\ni1 0 k 1m\nd1 k 0 d";
    let lines = "alter @v1[pulse] = [ 0 -2 0 1n 1n 1 2 ]; tran 1n 5n; meas tran low min a; echo $&@v1[pulse]; alterparam s r=4k; mc_source; \
        alter v1 dc=2; altermod d1 is=1e-12; op; print i(v1) k @d[is] @r.x1.r1[resistance]";
    let done = script(circuit, lines);
    assert!(done.out.contains("0 -2 0 1E-09 1E-09 1 2\n"), "{}", done.out);
    let expected = [
        ("low", -2.0),
        ("i(v1)", -5e-4),
        ("k", 0.025_864_9 * 1e9f64.ln()),
        ("@d[is]", 1e-12),
        ("@r.x1.r1[resistance]", 4e3),
    ];
    expected.into_iter().for_each(|(name, want)| assert_near(done.value(name), want, 1e-4));
}

#[test]
fn a_transistors_quantities_are_the_square_laws() {
    let circuit = ".model p pmos vto=-0.5 kp=200u lambda=0.1\nvs s 0 2\nvg g 0 0.5 ac 1\n.subckt u d g s\nm1 d g s s p w=2u l=1u m=3\n.ends\nx1 0 g s u";
    let lines = "op; print @m.x1.m1[id] @m.x1.m1[gm] @m.x1.m1[gds] @m.x1.m1[vgs] @m.x1.m1[w]; show m : gm; save all @m.x1.m1[gm]; \
        dc vg 0 1 0.5; print @m.x1.m1[gm][2]; ac lin 1 1 1; print real(@m.x1.m1[gm]); tran 1n 2n; print vecmax(@m.x1.m1[gm])";
    let (done, beta) = (script(circuit, lines), 1.2e-3);
    let expected = [
        ("[id]", 0.6 * beta),
        ("[gm]", 1.2 * beta),
        ("[gds]", 0.05 * beta),
        ("[vgs]", 1.5),
        ("[w]", 2e-6),
        ("[gm][2]", 0.6 * beta),
    ];
    expected.into_iter().for_each(|(name, want)| assert_near(done.value(&format!("@m.x1.m1{name}")), want, 1e-6));
    ["real(@m.x1.m1[gm])", "vecmax(@m.x1.m1[gm])"]
        .into_iter()
        .for_each(|name| assert_near(done.value(name), 1.2 * beta, 1e-6));
    assert!(done.out.contains("gm               0.00144"), "{}", done.out);
}

#[test]
fn quantities_agree_with_the_small_signal_analysis() {
    for card in ["level=49 version=3.3.0 cgso=0 cgdo=0 cf=0", "level=54 cgso=0 cgdo=0 cf=0", "level=alpha"] {
        let circuit = format!(".model n nmos {card}\nvd d 0 1\nvg g 0 dc 0.9 ac 1\nm1 d g 0 0 n w=10u l=10u");
        let done = script(
            &circuit,
            "op; print @m1[gm] @m1[cgg]; ac lin 1 1 1; let gm=-real(i(vd)); let c=-imag(i(vg))/2/pi; print gm c",
        );
        assert_near(done.value("@m1[gm]"), done.value("gm"), 1e-3);
        assert_near(done.value("@m1[cgg]"), done.value("c"), 1e-3);
    }
    let done = script(
        ".model q npn bf=50 vaf=100 cje=1p mje=0 tf=1n\n.model d d\nvc c 0 1\nib 0 b 10u\nq1 c b 0 q\ni2 0 a 1m\nd1 a 0 d",
        "op; print @q1[gm] @q1[gpi] @q1[ic] @q1[cpi] @d1[gd] @i2[current] @vc[p]",
    );
    let (thermal, collector) = (0.025_864_9, done.value("@q1[ic]"));
    let expected = [
        ("@q1[gm]", collector / thermal),
        ("@q1[gpi]", 1e-5 / thermal),
        ("@q1[cpi]", 1e-12 + 1e-9 * collector / thermal),
        ("@d1[gd]", 1e-3 / thermal),
    ];
    expected
        .into_iter()
        .chain([("@i2[current]", 1e-3), ("@vc[p]", -collector)])
        .for_each(|(name, want)| assert_near(done.value(name), want, 1e-3));
}

#[test]
fn a_quantity_follows_a_sweep_of_temperature_and_can_be_measured() {
    let results =
        run(".model d d\ni1 0 a 1m\nd1 a 0 d\n.dc temp 27 127 100\n.save @d1[gd]\n.measure dc hot find @d1[gd] at=127");
    assert_near(results.measure("hot"), 1e-3 / (8.617_33e-5 * 400.15), 1e-4);
    assert_near(results.last("@d1[gd]"), results.measure("hot"), 1e-12);
}

#[test]
fn savecurrents_and_probe_add_to_what_is_kept() {
    let done = script("v1 a 0 sin(0 1 1k)\nc1 a 0 1u\n.option savecurrents", "tran 1u 1m; print vecmax(@c1[i])");
    assert_near(done.value("vecmax(@c1[i])"), 2.0 * PI * 1e-3, 1e-2);
    assert_eq!(script(&format!("{DIVIDER}.probe i(r1) vd(r1)"), "op; echo $&vd_r1 $&r1#branch $&b").out, "1 0.001 1\n");
}

#[test]
fn a_script_draws_from_a_printed_seed_and_a_plain_run_says_that_it_does_not() {
    let circuit = |switch: u8| format!(".param on={switch} z=agauss(0,1,1) d='2*z'\ni1 0 a 1\nr1 a 0 {{100+on*d}}");
    let lines = "let r=vector(400); let k=0; while k<400; reset; op; let r[k]=a; let k=k+1; destroy all; end; print mean(r) stddev(r)";
    let done = script(&circuit(1), lines);
    assert!(done.out.starts_with("seed = 1\n") && done.out == script(&circuit(1), lines).out, "{}", done.out);
    assert_near(done.value("mean(r)"), 100.0, 3e-3);
    assert_near(done.value("stddev(r)"), 2.0, 0.11);
    assert_eq!(script(&circuit(0), "op; echo $&a").out, "100\n");
    for switch in [0, 1] {
        let results = run(&format!("{}\n.op", circuit(switch)));
        assert_eq!((results.last("v(a)"), results.warns_of("nominal value")), (100.0, switch == 1));
    }
    let done = script(
        DIVIDER,
        "setseed 5; let a=sgauss(vector(2000)); setseed 5; let b=sgauss(0); print (a[0]-b) stddev(a) mean(poisson(3*unitvec(2000)))",
    );
    assert_eq!(done.value("(a[0]-b)"), 0.0);
    assert_near(done.value("stddev(a)"), 1.0, 0.05);
    assert_near(done.value("mean(poisson(3*unitvec(2000)))"), 3.0, 0.04);
}

#[test]
fn the_spellings_of_process_kits_and_schematics_are_taken() {
    let folder = Folder::with(&[("kit.lib", ".lib tt\n.param r=2k dev/gauss=0\n.endl")]);
    let circuit = ".lib \"kit.lib tt\"\n.subckt s a b a\nr1 a b {r}\n.ends\nv1 a 0 1\nx1 a 0 0 s\n.if (r = 2k)\nb1 u 0 v=u2(3)+gt0(1)\n.endif";
    assert_eq!(in_folder(&folder, circuit, "op; echo $&i(v1) $&u").out, "-0.0005 2\n");
    let results = run("v1 a 0 1\nr1 a 0 1\ni1 0 open 1m\n.op");
    assert!(results.last("v(open)") == 1e-3 && results.warns_of("`open`"));
    let spread = script(".param r=100 dev/uniform=10%\ni1 0 a 1\nr1 a 0 {r}\ni2 0 b 1\nr2 b 0 {r}", "op; print a b");
    assert!(spread.value("a") != spread.value("b") && (spread.value("a") - 100.0).abs() < 10.0);
}

#[test]
fn a_kit_loads_without_warnings_that_only_its_author_could_heed() {
    let kit = ".options parser scale=1u\n.param r={1+gauss(0,0.1,1)}\n";
    let folder = Folder::with(&[("kit.inc", kit), ("a.sp", "t\n.include kit.inc\nv1 a 0 1\nr1 a 0 r\n.op")]);
    assert!(!folder.run("run a.sp").err.contains("warning"));
    assert!(run(&format!("{kit}v1 a 0 1\nr1 a 0 r\n.op")).warns_of("never varies"));
}

#[test]
fn a_script_bins_by_the_whole_width_unless_wnflag_is_set() {
    let circuit = ".model n.1 nmos level=54 lmin=0 lmax=1 wmin=0 wmax=2u vth0=0.3\n.model n.2 nmos level=54 lmin=0 lmax=1 wmin=2u wmax=1 vth0=0.6\nv1 d 0 1\nm1 d d 0 0 n w=4u l=1u nf=4";
    for (line, want) in [("op", 0.6), ("option wnflag=1", 0.3)] {
        assert_eq!(script(circuit, &format!("{line}; print @m1[vth0]")).value("@m1[vth0]"), want);
    }
}
