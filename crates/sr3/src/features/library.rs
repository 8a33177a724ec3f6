//! The products of numeric columns that a fit is offered beside the columns themselves.

use ndarray::{Array2, ArrayView2, ShapeBuilder, s};
use sprs::{CsMat, CsVec};

use super::products::Product;
use super::schema::{Input, Schema};
use crate::Error;
use crate::error::check_memory;

/// Among more than this a product would have to be so strong that a smaller library finds it too.
const MOST_PRODUCTS: f64 = 100_000.0;
/// Higher powers of a column depend on the lower ones to the last digit.
const LARGEST_DEGREE: usize = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Library {
    /// If it was given.
    pub degree: Option<usize>,
    /// Whether a column may be a factor only once.
    pub interactions: bool,
}

impl Library {
    pub fn degree(self) -> usize {
        self.degree.unwrap_or(if self.interactions { 2 } else { 1 })
    }

    pub fn check(self) -> Result<(), Error> {
        match self.degree() {
            1 if self.interactions => {
                Err(Error::Setting("interactions need a degree of at least 2".into()))
            }
            1..=LARGEST_DEGREE => Ok(()),
            degree => Err(Error::Setting(format!(
                "the degree must be from 1 to {LARGEST_DEGREE}, not {degree}"
            ))),
        }
    }

    /// The products of the numeric columns of `schema`. `distinct` counts a feature's different values, up to
    /// a limit: with k of them its k-th power is a combination of the lower ones, and is left out.
    pub fn products(
        self,
        schema: &Schema,
        distinct: impl Fn(usize, usize) -> usize,
    ) -> Result<Vec<Product>, Error> {
        let degree = self.degree();
        let largest = if self.interactions { 1 } else { degree };
        let mut powers = vec![0; schema.features().len()];
        for input in &schema.inputs {
            if let Input::Numbers { feature } = *input {
                powers[feature] = distinct(feature, largest + 1).saturating_sub(1);
            }
        }
        let mut of_degree = vec![0.0; degree + 1];
        of_degree[0] = 1.0;
        for &power in &powers {
            for k in (1..=degree).rev() {
                of_degree[k] += of_degree[k.saturating_sub(power)..k].iter().sum::<f64>();
            }
        }
        let count: f64 = of_degree[2..].iter().sum();
        if count > MOST_PRODUCTS {
            return Err(Error::Setting(format!(
                "{} columns have {count:.0} products up to degree {degree}, and a fit takes at most {MOST_PRODUCTS}; lower the degree or leave out columns",
                of_degree[1]
            )));
        }
        let mut products = Product::within(&powers, degree);
        products.retain(|product| product.degree() > 1);
        Ok(products)
    }
}

/// The features `x`, and then these `products` of them.
pub(crate) fn with_products(
    x: ArrayView2<f64>,
    products: &[Product],
) -> Result<Array2<f64>, Error> {
    let (rows, width) = x.dim();
    let count = products.len();
    check_memory(rows as f64 * (width + count) as f64, || {
        format!("forming {count} products of {rows} rows")
    })?;
    let mut all = Array2::zeros((rows, width + count).f());
    all.slice_mut(s![.., ..width]).assign(&x);
    let (given, formed) =
        all.as_slice_memory_order_mut().expect("it is new").split_at_mut(rows * width);
    for (product, out) in products.iter().zip(formed.chunks_exact_mut(rows)) {
        product.evaluate(|j| &given[j * rows..][..rows], out);
    }
    Ok(all)
}

/// The same for an `x` that is compressed by columns.
pub(crate) fn with_sparse_products(
    x: &CsMat<f64>,
    products: &[Product],
) -> Result<CsMat<f64>, Error> {
    let column = |j: usize| x.outer_view(j).expect("a factor is a column");
    let sparsest =
        |product: &Product| product.indices().iter().map(|&j| column(j)).min_by_key(|it| it.nnz());
    let most: f64 = products.iter().filter_map(sparsest).map(|it| it.nnz() as f64).sum();
    check_memory(2.0 * (most + x.nnz() as f64), || {
        format!("forming {} sparse products", products.len())
    })?;
    let mut all = x.clone();
    for product in products {
        let mut formed = CsVec::empty(x.rows());
        for &i in sparsest(product).iter().flat_map(|it| it.indices()) {
            let value = product
                .indices()
                .iter()
                .map(|&j| column(j).get(i).copied())
                .product::<Option<f64>>();
            value.into_iter().for_each(|value| formed.append(i, value));
        }
        all = all.append_outer_csvec(formed.view());
    }
    Ok(all)
}
