use std::any::Any;
use std::fmt;
use std::str::FromStr;

use sr3_path::Method;
use sr3_prox::calculus::NonNegative;
use sr3_prox::sets::{Bounds, KSparse, L1Ball, L2Ball, Simplex};
use sr3_prox::{
    Cad, ElasticNet, Elementwise, Entry, Grouped, Groups, Huber, Indicator, L0, L1, L2, LInfinity,
    LogSum, Lp, Mcp, Mix, Penalty, Quadratic, Scad, TotalVariation,
};

use crate::Error;

/// A penalty by the name that the command line and the model file use, one of
/// [`NAMES`](Self::NAMES).
///
/// ```
/// let penalty: sr3::NamedPenalty = "elastic-net:0.9".parse()?;
/// assert_eq!(penalty.build::<f64>()?.value(&[0.0], 1.0), 0.0);
/// # Ok::<(), sr3::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct NamedPenalty {
    text: String,
    family: String,
    numbers: Vec<f64>,
}

type Boxed<T> = Box<dyn Penalty<T>>;

impl NamedPenalty {
    /// Every name, with its parameters.
    pub const NAMES: &str = "l1, l0, l2, elastic-net:A, mix:L0:L1:L2, lp:P, cad:RHO, scad:GAMMA, mcp:GAMMA, \
        log-sum:EPS, huber:DELTA, group:SIZE, linf, tv, sparse:K, l1-ball:R, l2-ball:R, non-negative, \
        box:LOW:HIGH, simplex:SUM";

    /// The penalty for real or complex vectors. Some apply only to real ones.
    pub fn build<T: Entry>(&self) -> Result<Boxed<T>, Error> {
        self.build_for_rows(1.0)
    }

    /// The penalty with every entry held at or above zero. It must weigh each entry alone.
    pub fn build_positive<T: Entry>(&self) -> Result<Boxed<T>, Error> {
        NonNegative::new(self.build_elementwise("a sign constraint")?)
            .and_then(only_real)
            .map_err(|_| Error::Setting("a sign constraint needs real data, not complex".into()))
    }

    /// Refuses any penalty but ℓ1, which is that of every exact path.
    #[doc(hidden)]
    pub fn check_is_l1(&self, method: Method) -> Result<(), Error> {
        if self.is_l1() {
            return Ok(());
        }
        Err(refuse(&self.text, format!("the method {method} takes no penalty but l1")))
    }

    pub(crate) fn l0() -> Self {
        Self { text: "l0".into(), family: "l0".into(), numbers: Vec::new() }
    }

    pub(crate) fn is_l0(&self) -> bool {
        self.family == "l0"
    }

    pub(crate) fn is_l1(&self) -> bool {
        matches!((self.family.as_str(), &self.numbers[..]), ("l1", []) | ("lp", [1.0]))
    }

    /// m·R(w; λ/m), which differs from λR(w) only where the shape moves with λ. In a sum over m
    /// rows it gives γ the meaning that it has in a mean.
    pub(crate) fn build_for_rows<T: Entry>(&self, rows: f64) -> Result<Boxed<T>, Error> {
        let whole = |number: f64| match number as usize {
            count if count as f64 == number => Ok(count),
            _ => Err(sr3_prox::Error::Invalid("its number must be a whole one, and not negative")),
        };
        let build = || -> Result<Boxed<T>, sr3_prox::Error> {
            Ok(match (self.family.as_str(), &self.numbers[..]) {
                ("l1", []) | ("lp", [1.0]) => Box::new(L1),
                ("l0", []) => Box::new(L0),
                ("l2", []) => Box::new(L2),
                ("elastic-net", &[a]) => Box::new(ElasticNet::new(a)?),
                ("mix", &[l0, l1, l2]) => Box::new(Mix::new(l0, l1, l2)?),
                ("lp", &[p]) => Box::new(Lp::new(p)?),
                ("cad", &[rho]) => Box::new(Cad::new(rho)?),
                ("scad", &[gamma]) => Box::new(OverRows(Scad::new(gamma)?, rows)),
                ("mcp", &[gamma]) => Box::new(OverRows(Mcp::new(gamma)?, rows)),
                ("log-sum", &[epsilon]) => Box::new(LogSum::new(epsilon)?),
                ("huber", &[delta]) => Box::new(Huber::new(delta)?),
                ("group", &[size]) => Box::new(Grouped::new(L1, Groups::runs(whole(size)?)?)),
                ("linf", []) => Box::new(LInfinity),
                ("tv", []) => only_real(TotalVariation)?,
                ("sparse", &[k]) => Box::new(Indicator(KSparse(whole(k)?))),
                ("l1-ball", &[radius]) => Box::new(Indicator(L1Ball::new(radius)?)),
                ("l2-ball", &[radius]) => Box::new(Indicator(L2Ball::new(radius)?)),
                ("non-negative", []) => only_real(Indicator(Bounds::non_negative()))?,
                ("box", &[low, high]) => only_real(Indicator(Bounds::new(low, high)?))?,
                ("simplex", &[total]) => only_real(Indicator(Simplex::new(total)?))?,
                _ => return Err(sr3_prox::Error::Invalid(UNKNOWN)),
            })
        };
        build().map_err(|cause| match cause {
            sr3_prox::Error::Invalid(UNKNOWN) => {
                refuse(&self.text, format!("expected one of {}", Self::NAMES))
            }
            cause => refuse(&self.text, cause),
        })
    }

    /// The penalty, if it weighs each entry alone, as it must to be put on `what`.
    pub(crate) fn build_elementwise(&self, what: &str) -> Result<Boxed<f64>, Error> {
        if !self.is_elementwise() {
            return Err(refuse(&self.text, format!("{what} needs a penalty on each term alone")));
        }
        self.build()
    }

    /// Whether it only weighs each term alone, so that a refit undoes nothing but shrinkage.
    pub(crate) fn is_elementwise(&self) -> bool {
        self.build::<f64>().is_ok_and(|penalty| penalty.separable().is_some())
            && !matches!(&*self.family, "non-negative" | "box")
    }
}

const UNKNOWN: &str = "unknown";

fn refuse(text: &str, cause: impl fmt::Display) -> Error {
    Error::Setting(format!("penalty '{text}': {cause}"))
}

fn only_real<T: Entry>(penalty: impl Penalty<f64> + 'static) -> Result<Boxed<T>, sr3_prox::Error> {
    let boxed: Box<dyn Any> = Box::new(Box::new(penalty) as Boxed<f64>);
    boxed
        .downcast()
        .map(|penalty| *penalty)
        .map_err(|_| sr3_prox::Error::Invalid("it needs real data, not complex"))
}

/// m·r(t; λ/m).
struct OverRows<P>(P, f64);

impl<P: Elementwise> Elementwise for OverRows<P> {
    fn cost(&self, t: f64, lambda: f64) -> f64 {
        self.1 * self.0.cost(t, lambda / self.1)
    }

    fn shrink(&self, t: f64, lambda: f64, step: f64) -> f64 {
        self.0.shrink(t, lambda / self.1, step * self.1)
    }

    fn majorant(&self, t: f64, lambda: f64) -> Option<Quadratic> {
        let Quadratic { slope, curvature } = self.0.majorant(t, lambda / self.1)?;
        Some(Quadratic { slope: self.1 * slope, curvature: self.1 * curvature })
    }
}

impl Default for NamedPenalty {
    fn default() -> Self {
        Self { text: "l1".into(), family: "l1".into(), numbers: Vec::new() }
    }
}

impl FromStr for NamedPenalty {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = match text.trim().to_ascii_lowercase() {
            text if text == "scad" => "scad:3.7".into(),
            text if text == "mcp" => "mcp:3".into(),
            text => text,
        };
        let mut parts = text.split(':');
        let family = parts.next().unwrap_or_default().into();
        let numbers = parts.map(|part| {
            part.parse().map_err(|_| refuse(&text, format!("'{part}' is not a number")))
        });
        let penalty = Self { numbers: numbers.collect::<Result<_, _>>()?, family, text };
        penalty.build::<f64>().map(|_| penalty)
    }
}

impl fmt::Display for NamedPenalty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
