//! Products of columns, such as `a*b` and `a^2`.

/// A monomial: the indices of its factors, ascending, each as often as its power.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Product(Vec<usize>);

impl Product {
    /// The product with these `powers` of the first columns.
    pub fn with_powers(powers: &[usize]) -> Self {
        let factors =
            powers.iter().enumerate().flat_map(|(j, &power)| std::iter::repeat_n(j, power));
        Self(factors.collect())
    }

    /// The product of these `factors`, in any order.
    pub fn of(mut factors: Vec<usize>) -> Self {
        factors.sort_unstable();
        Self(factors)
    }

    /// Its factors, each as often as its power.
    pub fn indices(&self) -> &[usize] {
        &self.0
    }

    /// Every product of so many `columns` up to this `degree`, by rising degree, from the empty one on.
    pub fn up_to(columns: usize, degree: usize) -> Vec<Self> {
        Self::within(&vec![degree; columns], degree)
    }

    /// The same, for columns that each have a largest power.
    pub fn within(powers: &[usize], degree: usize) -> Vec<Self> {
        let columns = Vec::from_iter((0..powers.len()).filter(|&j| powers[j] > 0));
        let mut products = vec![Self::default()];
        let mut next = 0;
        while let Some(product) = products.get(next).filter(|it| it.degree() < degree).cloned() {
            let first = columns.partition_point(|j| Some(j) < product.0.last());
            let further = columns[first..].iter().filter(|&&j| product.power(j) < powers[j]);
            products.extend(further.map(|&j| Self([&product.0[..], &[j]].concat())));
            next += 1;
        }
        products
    }

    /// How many [`up_to`](Self::up_to) gives. It is a float, so that an absurd library can be counted and refused.
    pub fn count(columns: usize, degree: usize) -> f64 {
        let larger = columns.max(degree) as f64;
        (1..=columns.min(degree)).fold(1.0, |count, k| count * (larger + k as f64) / k as f64)
    }

    pub fn degree(&self) -> usize {
        self.0.len()
    }

    pub fn power(&self, column: usize) -> usize {
        self.0.iter().filter(|&&j| j == column).count()
    }

    /// Each different factor, with its power.
    pub fn factors(&self) -> impl Iterator<Item = (usize, usize)> {
        self.0.chunk_by(|a, b| a == b).map(|run| (run[0], run.len()))
    }

    /// The product with one factor of `column` fewer, if it has one.
    pub fn lowered(&self, column: usize) -> Option<Self> {
        let mut factors = self.0.clone();
        factors.remove(factors.iter().position(|&j| j == column)?);
        Some(Self(factors))
    }

    /// Such as `a^2*b`, or `1` for the empty product.
    pub fn name(&self, columns: &[String]) -> String {
        let factor = |(j, power): (usize, usize)| match power {
            1 => columns[j].clone(),
            _ => format!("{}^{power}", columns[j]),
        };
        let factors: Vec<String> = self.factors().map(factor).collect();
        if factors.is_empty() { "1".into() } else { factors.join("*") }
    }

    /// Writes the product's value in each row to `out`.
    #[inline(always)]
    pub fn evaluate<'c>(&self, column: impl Fn(usize) -> &'c [f64], out: &mut [f64]) {
        out.fill(1.0);
        for &j in &self.0 {
            out.iter_mut().zip(column(j)).for_each(|(product, factor)| *product *= factor);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_are_listed_once_each_and_counted() {
        let names = ["a", "b"].map(String::from);
        let listed = Vec::from_iter(Product::up_to(2, 2).iter().map(|it| it.name(&names)));
        assert_eq!(listed, ["1", "a", "b", "a^2", "a*b", "b^2"]);
        for (columns, degree) in [(0, 3), (3, 0), (1, 5), (4, 5), (20, 2)] {
            assert_eq!(
                Product::up_to(columns, degree).len() as f64,
                Product::count(columns, degree)
            );
        }
    }
}
