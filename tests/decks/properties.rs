//! Seeded random networks: against a dense solution, through `expand`, and through each file format.

use std::fmt::Write;

use faer::prelude::*;
use heaviside::{Values, compare, read_waves, write_waves};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

use crate::common::{Folder, run};

const SEEDS: u64 = 25;

/// Branches as a letter, two nodes and a value. Node 0 is ground, and resistors join every node to it.
fn network(seed: u64) -> (usize, Vec<(char, usize, usize, f64)>) {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    let mut below = |limit: usize| generator.next_u32() as usize % limit;
    let (nodes, mut branches) = (3 + below(60), Vec::new());
    for index in 1..4 * nodes {
        let (letter, a) =
            if index <= nodes { ('r', index) } else { (['r', 'c', 'c', 'l'][below(4)], 1 + below(nodes)) };
        let scale = [('r', 10.0), ('c', 1e-13), ('l', 1e-9)].into_iter().find(|kind| kind.0 == letter).unwrap().1;
        branches.push((letter, a, below(a), scale * 10f64.powf(below(200) as f64 / 100.0)));
    }
    (nodes, branches)
}

fn cards(branches: &[(char, usize, usize, f64)]) -> String {
    branches.iter().enumerate().fold(String::new(), |mut deck, (index, (letter, a, b, value))| {
        _ = match letter {
            'l' => writeln!(deck, "l{index} {a} m{index} {value:e}\nrl{index} m{index} {b} 5"),
            _ => writeln!(deck, "{letter}{index} {a} {b} {value:e}"),
        };
        deck
    })
}

/// Every node's voltage for one ampere into node 1.
fn dense_solution(nodes: usize, branches: &[(char, usize, usize, f64)], s: c64) -> Col<c64> {
    let mut matrix = Mat::<c64>::zeros(nodes + 1, nodes + 1);
    for &(letter, a, b, value) in branches {
        let admittance = match letter {
            'r' => c64::new(1.0 / value, 0.0),
            'c' => s * value,
            _ => (s * value + 5.0).inv(),
        };
        for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
            matrix[(row, column)] += admittance * sign;
        }
    }
    matrix
        .submatrix(1, 1, nodes, nodes)
        .partial_piv_lu()
        .solve(Col::from_fn(nodes, |row| c64::from(f64::from(row == 0))))
}

#[test]
fn dc_ac_and_the_settled_transient_are_the_dense_solution() {
    for seed in 0..SEEDS {
        let (nodes, branches) = network(seed);
        let results =
            run(&format!("{}i1 0 1 dc 1 ac 1 sin(0 1 1g)\n.op\n.ac list 1g\n.tran 10p 100n", cards(&branches)));
        let [direct, alternating] =
            [0.0, 2e9 * std::f64::consts::PI].map(|omega| dense_solution(nodes, &branches, c64::new(0.0, omega)));
        for node in 0..nodes {
            let last =
                |analysis: usize| match &results.waves[analysis].signal(&format!("v({})", node + 1)).unwrap().values {
                    Values::Real(values) => c64::from(values[values.len() - 1]),
                    Values::Complex(values) => values[0],
                };
            assert!((last(0) - direct[node]).norm() < 1e-8 * direct[0].norm(), "seed {seed}");
            assert!((last(1) - alternating[node]).norm() < 1e-8 * alternating[0].norm(), "seed {seed}");
            // After whole periods a sine's response is its phasor's imaginary part.
            assert!((last(2).re - alternating[node].im).abs() < 0.01 * alternating[0].norm(), "seed {seed}");
        }
    }
}

#[test]
fn an_expanded_network_runs_as_the_deck_did() {
    let wires = [
        "u1 in 1 0 w l=3m n=12\n.model w ladder rdc=10k ldc=600n lhf=400n c=100p",
        "o1 in 0 1 0 w\n.model w ltra r=5k l=400n c=100p len=3m",
        "w1 in 0 0 1 2 0 n=2 l=3m rlgcmodel=w\n.model w w n=2 lo=400n 80n 400n co=100p -15p 100p ro=5k 0 5k rs=20m 0 20m",
        "t1 in 0 1 0 z0=50 td=20p",
    ];
    for seed in 0..8 {
        let deck = format!(
            "t\n{}v1 a 0 pulse(0 1 10p 50p 50p 200p)\nrs a in 50\n{}\n.save v(in) v(1)\n.tran 1p 600p",
            cards(&network(seed).1),
            wires[seed as usize % 4]
        );
        let folder = Folder::with(&[("a.sp", &deck)]);
        for command in ["run a.sp -o a.raw", "expand a.sp -o plain.sp", "run plain.sp --golden a.raw"] {
            let done = folder.run(command);
            assert_eq!(done.status, 0, "seed {seed}: {}{}", done.out, done.err);
        }
    }
}

#[test]
fn what_is_written_reads_back_the_same() {
    for seed in 0..SEEDS {
        let ports = "p1 1 0 port=1\np2 2 0 port=2\np3 3 0 port=3";
        let deck = format!(
            "{}{ports}\ni1 0 1 ac 1 pwl(0 0 1n 1)\n.tran 10p 2n\n.ac dec 3 1meg 1g\n.sp dec 3 1meg 1g",
            cards(&network(seed).1)
        );
        let folder = Folder::with(&[]);
        for (index, waves) in run(&deck).waves.iter().enumerate() {
            for name in &["a.raw", "a.csv", "a.s3p"][..2 + index / 2] {
                write_waves(&folder.path(name), std::slice::from_ref(waves)).unwrap();
                let read = &read_waves(&folder.path(name)).unwrap()[0];
                assert_eq!((read.kind, &read.axis), (waves.kind, &waves.axis), "{name}");
                waves.signals.iter().for_each(|signal| assert_eq!(read.signal(&signal.name), Some(signal), "{name}"));
            }
        }
    }
}

/// Trees with a strong or a weak driver, in which some nodes have no capacitor.
#[test]
fn awe_follows_random_rlc_trees_as_the_transient_does() {
    for seed in 0..12 * SEEDS {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        let mut below = |limit: usize| generator.next_u32() as usize % limit;
        let (nodes, driver) = (5 + below(40), [10, 300][below(2)]);
        let mut deck = format!("v1 in 0 pwl(0 0 8p 1)\nrd in n0 {driver}\n.save v(n1) v(n{nodes})\n");
        for node in 1..=nodes {
            let (parent, henries) = ((node - 1).saturating_sub(below(5)), 30 + below(50));
            writeln!(deck, "r{node} n{parent} m{node} 3\nl{node} m{node} n{node} {henries}p").unwrap();
            if below(5) > 0 {
                writeln!(deck, "c{node} n{node} 0 {}f", 5 + below(15)).unwrap();
            }
        }
        let [got, want] = [".awe 0.2p 200p", ".option reltol=1e-5\n.tran 0.2p 200p"]
            .map(|analysis| run(&format!("{deck}{analysis}")).waves);
        let comparison = compare(&got[0], &want[0], 0.01, 0.0).unwrap();
        assert!(comparison.passed(), "seed {seed}: {comparison}");
    }
}
