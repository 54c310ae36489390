use crate::common::{Folder, refusal};

#[test]
fn bad_decks_name_their_line_and_cause() {
    let cases = [
        ("c1 a 0 l0p", "deck:4: `l0p` is not a number"),
        ("r1 a 0 1.2.3", "deck:4: cannot read `1.2.3`"),
        ("r1 a", "deck:4: `r1` needs 2 nodes"),
        ("r1 a 0 {1+}", "expected a number or a name"),
        ("r1 a 0 {1", "this `{` is never closed"),
        ("r1 a 0 {1/0}", "no finite value"),
        ("r1 a 0 1 foo=2", "`r1` does not take `foo`"),
        ("r1 a 0 1\nr1 a 0 2", "deck:5: there is already an element named `r1`"),
        (".param width=1\nr1 a 0 {widht}", "did you mean `width`?"),
        (".param p=q q=p\nr1 a 0 {p}", "depends on itself"),
        ("d1 a 0 fsat\n.model fast d", "no model named `fsat`; did you mean `fast`?"),
        ("d1 a 0 n\n.model n nmos", "needs a model of type d"),
        ("x1 a nothing", "no subcircuit named `nothing`"),
        ("x1 a s\n.subckt s p q\n.ends", "has 1 nodes, but `s` has 2 ports"),
        ("x1 a s\n.subckt s p\nx2 p s\n.ends", "`s` contains itself"),
        (".subckt s p", "has no `.ends`"),
        ("v2 a b 1\nv3 b 0 1", "`v1`, `v2`, `v3` form a loop"),
        ("l1 a 0 1n", "`v1`, `l1` form a loop with a voltage"),
        ("i1 a b 1\nc1 b 0 1p", "`i1` drives a direct current into node `b`"),
        ("e1 b 0 b 0 1", "singular: nothing decides"),
        ("f1 a 0 v9 1", "no voltage source or inductor named `v9`"),
        ("b1 a 0 i=v(nowhere)**2", "no node named `nowhere`"),
        (".ic v(nowhere)=1", "no node named `nowhere`"),
        (
            "l1 b 0 1n\nl2 c 0 1n\nl3 d 0 1n\nk1 l1 l2 .9\nk2 l2 l3 .9",
            "`k1`, `k2` make an inductance matrix that is not positive definite",
        ),
        ("v2 b 0 pwl(0 0 2 1 1 0)", "must not fall"),
        ("v2 b 0 puls(0 1)", "did you mean `pulse`?"),
        ("e1 b 0 npwl(1) a 0 0,0 1,1", "`npwl` form"),
        ("z1 a a 0 gaas", "MESFETs are not supported"),
        (".option scalm=2", "`scalm` is not supported"),
        (".tram 1n 1u", "did you mean `tran`?"),
        (".tran 1f 1", "1.0e15 points"),
        (".dc v1 0 1 0", "cannot be zero"),
        (".measure m trig v(a) val=1", "`trig` needs a `targ`"),
        (".include missing.inc", "deck:4: cannot find the file `missing.inc`"),
    ];
    for (lines, want) in cases {
        let message = refusal(&format!("v1 a 0 1\n.op\n{lines}"));
        assert!(message.contains(want), "{lines}: {message}");
    }
}

#[test]
fn absurd_sizes_are_refused_at_once() {
    let doubling: String = (0..40).map(|k| format!(".subckt s{} a\nx1 a s{k}\nx2 a s{k}\n.ends\n", k + 1)).collect();
    assert!(
        refusal(&format!("{doubling}.subckt s0 a\nr1 a 0 1\n.ends\nx1 a s40\n.op"))
            .contains("more than 50000000 elements")
    );
    assert!(
        refusal(&format!("r1 a 0 {{{}1{}}}\n.op", "(".repeat(5000), ")".repeat(5000))).contains("nested more than")
    );
    assert!(refusal(".func f(n) {n > 0 ? f(n-1) + f(n-1) : 1}\nr1 a 0 {f(60)}\n.op").contains("calls of functions"));
    assert!(refusal(".func f(n) {f(n)}\nr1 a 0 {f(1)}\n.op").contains("deep"));
    assert!(Folder::with(&[("a.sp", "t\n.include a.sp")]).run("run a.sp").err.contains("includes itself"));
}

#[test]
fn a_syntax_fault_shows_its_line_and_a_caret() {
    let done = Folder::with(&[("a.sp", "t\nv1 in 0 1\nC1 in 0\n* note\n+ L0P ; here\n.op")]).run("run a.sp");
    let want = "error: `l0p` is not a number, and no parameter has that name\n --> a.sp:5:3\n  |\n5 | + L0P ; here\n  |   ^^^\n";
    assert_eq!((done.status, done.err.as_str()), (2, want));
}

#[test]
fn a_run_that_cannot_go_on_says_when_and_where_and_keeps_its_waveform() {
    let folder = Folder::with(&[("a.sp", "t\nv1 a 0 pwl(0 1 2u -1)\nb1 out 0 v=sqrt(v(a))\n.tran 10n 2u")]);
    let done = folder.run("run a.sp -o a.raw");
    assert!(done.status == 2 && done.err.contains("cannot go on at 1 µs") && done.err.contains("`b1`"), "{}", done.err);
    let end = *heaviside::read_waves(&folder.path("a.raw")).unwrap()[0].axis.last().unwrap();
    assert!((0.99e-6..=1.01e-6).contains(&end));
}

/// Every deck that differs from a good one by a lost or doubled word gives a result or an error, never a panic.
#[test]
fn damaged_decks_never_panic() {
    let good = ".param a = 1 f(x) = {x*2}\n.subckt s p params: r=1\nr1 p 0 {f(r)} tc = 1 , 2\n.ends\nx1 n s r = a\nv1 n 0 dc 1 ac 1 pulse ( 0 1 0 1n )
        l1 n m 1n ic = 0\nl2 k 0 1n\nk1 l1 l2 0.5\nd1 m 0 dd 2\nm1 m n 0 0 nn l = 1u\ne1 o 0 poly ( 1 ) n 0 0 1\ng1 o 0 table {v(n)} = ( 0 , 0 ) ( 1 , 1 )
        s1 o k n 0 sw\n.model sw sw\n.model dd d\n.model nn nmos\n.if ( a )\n.ic v(m) = 0\n.endif\n.step param a list 1\n.dc v1 0 1 1\n.ac dec 1 1 10
        .tran 1n 2n\n.print tran v(n)\n.measure tran t trig v(n) val = 0.5 targ at = 1n\n.control\nrun\nlet z = v(n) * 2\nprint z[0]\nalter l1 = 2n\n.endc";
    let words: Vec<&str> = good.split_inclusive([' ', '\n']).filter(|word| *word != " ").collect();
    let mut refused = 0;
    for (index, copies) in (0..words.len()).flat_map(|index| [(index, 0), (index, 2)]) {
        let damaged =
            format!("t\n{}{}{}", words[..index].concat(), words[index].repeat(copies), words[index + 1..].concat());
        let deck = heaviside::Deck::parse(&damaged, heaviside::Dialect::Ngspice);
        refused += usize::from(deck.and_then(|deck| deck.run(&Default::default())).is_err());
    }
    assert!(refused > 50 && refused < 2 * words.len(), "{refused}");
}

#[test]
fn what_grows_only_as_it_is_flattened_meets_a_limit_too() {
    let doubling = ".subckt s a n=0\n.if (n > 0)\nx1 a s n={n-1}\nx2 a s n={n-1}\n.endif\n.ends\nx1 a s n=40\n.op";
    assert!(refusal(doubling).contains("contain themselves more than"));
    let ladders: String = (0..100).map(|k| format!("u{k} a b 0 w l=1 n=1e6\n")).collect();
    assert!(refusal(&format!("{ladders}.model w ladder r=1 c=1\n.op")).contains("sections in all"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::with(&[("a.sp", "t\nv1 a 0 1\nr1 a 0 1\n.tran 1 2\n.measure v max v(a)")]);
    for (flag, name) in [("-o", "a.raw"), ("--plot", "a.png"), ("--measures", "m.csv")] {
        std::os::unix::fs::symlink("/dev/full", folder.path(name)).unwrap();
        let done = folder.run(&format!("run a.sp {flag} {name}"));
        assert!(done.status == 2 && done.err.contains("No space left"), "{}", done.err);
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_leaves_what_it_has() {
    use std::process::Command;

    for signal in ["INT", "TERM"] {
        let folder = Folder::with(&[("a.sp", "t\nv1 a 0 sin(0 1 1k)\nr1 a b 1\nc1 b 0 1u\n.tran 1n 5 0 1n")]);
        let mut run = Command::new(env!("CARGO_BIN_EXE_heaviside"));
        let mut child = run
            .args(["run", "a.sp", "-o", "a.raw"])
            .current_dir(folder.path(""))
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        // On Linux the unfinished file shows only among the process's open ones.
        let places = [folder.path(""), format!("/proc/{}/fd", child.id()).into()];
        let home = folder.path("").canonicalize().unwrap();
        let is_large = |entry: std::fs::DirEntry| {
            // While the program loads, its libraries are open and large too.
            (entry.path().starts_with(&places[0]) || entry.path().read_link().is_ok_and(|to| to.starts_with(&home)))
                && entry.path().metadata().is_ok_and(|file| file.len() > 100_000)
        };
        while !places.iter().flat_map(|place| place.read_dir()).flatten().flatten().any(is_large)
            && child.try_wait().unwrap().is_none()
        {
            std::thread::yield_now();
        }
        // Twice, as `timeout` sends it.
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {0}; kill -{signal} {0} 2>&-", child.id())])
            .status()
            .unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(2));
        assert!(heaviside::read_waves(&folder.path("a.raw")).unwrap()[0].axis.len() > 1000);
    }
}
