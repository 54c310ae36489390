//! The resistance matrix at DC alone, by sparse nodal analysis.

use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Mat, Side};

/// `branches` are the ends and the ohms of resistors, and `is_held` marks one node of each connected part.
pub fn port_resistances(branches: &[([usize; 2], f64)], is_held: &[bool], ports: &[[usize; 2]]) -> Option<Mat<f64>> {
    let size = is_held.len();
    let mut entries: Vec<_> =
        (0..size).filter(|&node| is_held[node]).map(|node| Triplet::new(node, node, 1.0)).collect();
    for &([a, b], ohms) in branches.iter().filter(|([a, b], _)| a != b) {
        let stamps = [(a, a, 1.0), (b, b, 1.0), (a.max(b), a.min(b), -1.0)];
        entries.extend(
            stamps
                .into_iter()
                .filter(|&(i, j, _)| !is_held[i] && !is_held[j])
                .map(|(i, j, sign)| Triplet::new(i, j, sign / ohms)),
        );
    }
    let factor =
        SparseColMat::<usize, f64>::try_new_from_triplets(size, size, &entries).ok()?.sp_cholesky(Side::Lower).ok()?;
    let fed = |node: usize, port: usize| {
        if is_held[node] { 0.0 } else { f64::from(i8::from(ports[port][0] == node) - i8::from(ports[port][1] == node)) }
    };
    let volts = factor.solve(Mat::from_fn(size, ports.len(), fed));
    Some(Mat::from_fn(ports.len(), ports.len(), |i, j| volts[(ports[i][0], j)] - volts[(ports[i][1], j)]))
}
