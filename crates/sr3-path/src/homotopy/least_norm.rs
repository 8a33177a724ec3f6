//! The solution of least norm, where dependent columns leave a choice.
//!
//! The walk keeps independent columns. All other solutions differ from its own by a null vector of
//! the columns whose correlations are at the level, and have those correlations' signs. The one of
//! least norm is a projection on that polytope, and has knots of its own where a sign binds.

use std::collections::{BTreeMap, HashMap};

use faer::Mat;
use sr3_solve::ops::linalg::{self, Kernels};

use super::{Candidate, Ldl, Point, Share, Stalled, System, Walk};

/// Weights on variables, whose columns then add up to zero.
type NullVector = Vec<(usize, f64)>;
/// Values along a piece, each with the share of the piece that is left there.
type Polyline = Vec<(f64, Vec<f64>)>;

/// The share of a value that may be rounding error.
const NEGLIGIBLE: f64 = 1e-11;

/// The null vector that each dependent variable last had. It holds for as long as the others in it
/// stay active, so a duplicate column costs one solve rather than one at each knot.
#[derive(Default)]
pub(crate) struct LeastNorm(HashMap<usize, NullVector>);

/// The null space of the equicorrelated columns, in groups that share no variable.
pub(crate) struct NullSpace(Vec<Group>);

struct Group {
    variables: Vec<usize>,
    signs: Vec<f64>,
    /// An orthonormal basis of the null vectors, with each row multiplied by its sign.
    basis: Mat<f64>,
}

impl LeastNorm {
    /// The null space along the piece that starts at `here`, unless it is trivial.
    pub fn null_space(&mut self, walk: &mut Walk, here: &Point) -> Option<NullSpace> {
        let Walk { system, signs, target, .. } = &*walk;
        let near = system.noise(&here.w);
        let far = system.noise(&target.w);
        let is_tied = |&v: &usize| {
            let norm = system.norms[v];
            signs[v] == 0.0
                && system.magnitude(here.c[v]) > (here.level - near * norm).max(near * norm)
                && (target.c[v].abs() <= far * norm || walk.dependent[v])
        };
        let tied: Vec<usize> = (0..system.len()).filter(is_tied).collect();
        let len = walk.active.len();
        let mut nulls = Vec::new();
        for v in tied {
            let holds =
                |null: &NullVector| null.iter().all(|&(i, _)| i == v || walk.signs[i] != 0.0);
            if !self.0.get(&v).is_some_and(holds) {
                let Some(null) = null_vector(walk, v) else { continue };
                self.0.insert(v, null);
            }
            nulls.push(v);
        }
        while walk.active.len() > len {
            walk.active.pop();
            walk.factor.remove(walk.active.len());
        }
        let groups = connected(nulls.iter().map(|v| &self.0[v]).collect());
        let groups = groups.into_iter().map(|nulls| Group::new(&nulls, &here.c));
        Some(NullSpace(groups.collect())).filter(|null_space| !null_space.0.is_empty())
    }
}

/// The null vector that `v` makes with the variables in the factor. If it is independent of them,
/// it joins the factor: it stays at zero by itself, but may yet share a null vector with another.
fn null_vector(walk: &mut Walk, v: usize) -> Option<NullVector> {
    let Candidate { border, dependence } = walk.candidate(v);
    let Some((weights, length)) = dependence else {
        walk.factor.push(border);
        walk.active.push(v);
        return None;
    };
    let system = &walk.system;
    let mut null: NullVector = walk.active.iter().copied().zip(weights).collect();
    null.retain(|&(i, weight)| weight.abs() * system.norms[i] > 1e-7 * length);
    if null.len() < walk.active.len() {
        // On its own few columns, it is free of the errors that all the others brought.
        let mut factor = Ldl::default();
        let mut kept = Vec::new();
        for &(i, _) in &null {
            factor.push(system.border(&factor, &kept, i));
            kept.push(i);
        }
        let weights = factor.combination(&system.border(&factor, &kept, v));
        null = kept.into_iter().zip(weights).collect();
    }
    null.push((v, -1.0));
    // A pivot squares the distance from dependence, and so cannot tell 1e-8 from none. This can.
    let mut image = vec![0.0; system.len()];
    let terms = null.iter().map(|&(i, weight)| (weight, system.matrix.col_as_slice(i)));
    linalg::accumulate(terms, &mut image);
    let noise = 16.0 * system.rounding * length;
    image.iter().zip(&system.norms).all(|(entry, norm)| entry.abs() <= noise * norm).then_some(null)
}

/// Gathers the null vectors that are linked by their variables.
fn connected(nulls: Vec<&NullVector>) -> Vec<Vec<&NullVector>> {
    let mut groups: Vec<Vec<&NullVector>> = Vec::new();
    let mut group_of: HashMap<usize, usize> = HashMap::new();
    for null in nulls {
        let mut joined = vec![null];
        for group in null.iter().filter_map(|(v, _)| group_of.get(v)) {
            joined.append(&mut groups[*group]);
        }
        group_of.extend(joined.iter().copied().flatten().map(|&(v, _)| (v, groups.len())));
        groups.push(joined);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

impl NullSpace {
    /// The level and the coefficients at each knot of least norm after `start`, up to and with
    /// `end`. `None` if the null vectors are too ill-conditioned to keep the correlations.
    pub fn knots(&self, walk: &Walk, start: &Point, end: &Point) -> Option<Vec<(f64, Vec<f64>)>> {
        let lines = self.0.iter().map(|group| group.project(&start.w, &end.w).ok());
        let lines = lines.collect::<Option<Vec<_>>>()?;
        let mut places: Vec<f64> =
            lines.iter().flat_map(|line| &line[1..]).map(|at| at.0).collect();
        places.sort_by(f64::total_cmp);
        places.dedup_by(|later, kept| *later - *kept <= NEGLIGIBLE * *later);
        let knot = |left: f64| {
            let mut point = start.clone();
            point.move_towards(end, Share::of(1.0 - left, left));
            let system = &walk.system;
            let noise = walk.system.noise(&point.w);
            for (group, line) in self.0.iter().zip(&lines) {
                let next = line.partition_point(|at| at.0 > left).max(1);
                let (before, from) = &line[next - 1];
                let (after, to) = &line[next];
                let share = Share::of(before - left, left - after);
                for (k, &v) in group.variables.iter().enumerate() {
                    let modulus = share.between(from[k], to[k]);
                    let is_zero = modulus * system.norms[v] <= 8.0 * noise;
                    point.w[v] = if is_zero { 0.0 } else { group.signs[k] * modulus };
                }
            }
            let mut c = Vec::new();
            system.correlate(&walk.goal.0, &point.w, &mut c);
            let holds =
                (0..c.len()).all(|v| (c[v] - point.c[v]).abs() <= 32.0 * noise * system.norms[v]);
            holds.then_some((point.level, point.w))
        };
        places.into_iter().rev().filter(|&left| left < 1.0).map(knot).collect()
    }
}

impl Group {
    fn new(nulls: &[&NullVector], c: &[f64]) -> Self {
        let mut rows: BTreeMap<_, _> =
            nulls.iter().copied().flatten().map(|&(v, _)| (v, 0)).collect();
        rows.values_mut().enumerate().for_each(|(k, row)| *row = k);
        let mut vectors = Mat::zeros(rows.len(), nulls.len());
        for (k, null) in nulls.iter().enumerate() {
            null.iter().for_each(|&(v, weight)| vectors[(rows[&v], k)] = c[v].signum() * weight);
        }
        let signs = rows.keys().map(|&v| c[v].signum()).collect();
        Self { variables: rows.into_keys().collect(), signs, basis: f64::qr(vectors.as_ref()).0 }
    }

    /// The least moduli along the piece from `start` to `end`.
    fn project(&self, start: &[f64], end: &[f64]) -> Result<Polyline, Stalled> {
        let moduli = |w: &[f64]| -> Vec<f64> {
            self.variables.iter().zip(&self.signs).map(|(&v, sign)| sign * w[v]).collect()
        };
        let unconstrained = |mut u: Vec<f64>| {
            for null in (0..self.basis.ncols()).map(|k| self.basis.col_as_slice(k)) {
                f64::axpy(-f64::dot(null, &u), null, &mut u);
            }
            u
        };
        let first = unconstrained(moduli(start));
        let last = unconstrained(moduli(end));
        let resolution =
            NEGLIGIBLE * first.iter().chain(&last).fold(0.0, |top, u| u.abs().max(top));
        if first.iter().chain(&last).all(|&u| u >= -resolution) {
            return Ok(vec![(1.0, first), (0.0, last)]);
        }
        // With P the projector on the null vectors, the answer is u + Pμ ≥ 0 for multipliers μ ≥ 0
        // that vanish where it does not. That is a walk again, at level 0, whose correlations are
        // minus the answer. It sets out from the walk's own solution, which has the signs.
        let len = self.variables.len();
        let mut walk = Walk::new(System {
            matrix: linalg::outer_gram(self.basis.as_ref()),
            norms: vec![1.0; len],
            is_saddle: false,
            positive: true,
            rounding: 16.0 * f64::EPSILON,
            resolution,
        });
        let negated = |u: &[f64]| -> Vec<f64> { u.iter().map(|u| -u).collect() };
        let mut here = Point { w: vec![0.0; len], c: negated(&moduli(start)), level: 0.0 };
        walk.head_for(&negated(&first), 0.0);
        walk.finish(&mut here, |_, _| {})?;
        let mut line = vec![(1.0, negated(&here.c))];
        walk.head_for(&negated(&last), 0.0);
        walk.finish(&mut here, |at, left| line.push((left, negated(&at.c))))?;
        Ok(line)
    }
}
