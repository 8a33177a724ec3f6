//! A term that the user has written: its value and its derivatives.

use std::f64::consts::LN_10;

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Number(f64),
    Variable(usize),
    Negative(Box<Self>),
    Call(Function, Box<Self>),
    Binary(Operator, Box<[Self; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Tanh,
    Exp,
    Log,
    Log10,
    Sqrt,
    Abs,
    Sign,
}

impl Function {
    pub const NAMED: [(&'static str, Self); 11] = [
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("tanh", Self::Tanh),
        ("exp", Self::Exp),
        ("log", Self::Log),
        ("ln", Self::Log),
        ("log10", Self::Log10),
        ("sqrt", Self::Sqrt),
        ("abs", Self::Abs),
        ("sign", Self::Sign),
    ];

    fn at(self, x: f64) -> Dual {
        let (value, slope) = match self {
            Self::Sin => (x.sin(), x.cos()),
            Self::Cos => (x.cos(), -x.sin()),
            Self::Tan => (x.tan(), x.cos().powi(-2)),
            Self::Tanh => (x.tanh(), x.cosh().powi(-2)),
            Self::Exp => (x.exp(), x.exp()),
            Self::Log => (x.ln(), x.recip()),
            Self::Log10 => (x.log10(), (LN_10 * x).recip()),
            Self::Sqrt => (x.sqrt(), 0.5 / x.sqrt()),
            Self::Abs => (x.abs(), x.signum()),
            Self::Sign => (if x == 0.0 { 0.0 } else { x.signum() }, 0.0),
        };
        Dual { value, slope }
    }
}

/// A value with its derivative by one variable.
#[derive(Clone, Copy)]
struct Dual {
    value: f64,
    slope: f64,
}

impl Dual {
    /// The chain rule. What does not vary has no slope, even where the outer function's is not finite.
    fn chained(self, outer_slope: f64) -> f64 {
        if self.slope == 0.0 { 0.0 } else { self.slope * outer_slope }
    }
}

impl Formula {
    pub fn value(&self, variable: &dyn Fn(usize) -> f64) -> f64 {
        self.dual(variable, None).value
    }

    /// The derivative `by` a variable.
    pub fn slope(&self, variable: &dyn Fn(usize) -> f64, by: usize) -> f64 {
        self.dual(variable, Some(by)).slope
    }

    fn dual(&self, variable: &dyn Fn(usize) -> f64, by: Option<usize>) -> Dual {
        let (value, slope) = match self {
            Self::Number(value) => (*value, 0.0),
            Self::Variable(j) => (variable(*j), f64::from(by == Some(*j))),
            Self::Negative(inner) => {
                let inner = inner.dual(variable, by);
                (-inner.value, -inner.slope)
            }
            Self::Call(function, inner) => {
                let inner = inner.dual(variable, by);
                let outer = function.at(inner.value);
                (outer.value, inner.chained(outer.slope))
            }
            Self::Binary(operator, sides) => {
                let [left, right] = sides.each_ref().map(|side| side.dual(variable, by));
                let [x, y] = [left.value, right.value];
                match operator {
                    Operator::Add => (x + y, left.slope + right.slope),
                    Operator::Subtract => (x - y, left.slope - right.slope),
                    Operator::Multiply => (x * y, left.chained(y) + right.chained(x)),
                    Operator::Divide => (x / y, (left.slope - right.chained(x / y)) / y),
                    Operator::Power => {
                        let power = x.powf(y);
                        (power, left.chained(y * x.powf(y - 1.0)) + right.chained(power * x.ln()))
                    }
                }
            }
        };
        Dual { value, slope }
    }

    /// The formula and all that it is made of.
    fn parts(&self) -> Vec<&Self> {
        let inner = match self {
            Self::Number(_) | Self::Variable(_) => Vec::new(),
            Self::Negative(inner) | Self::Call(_, inner) => inner.parts(),
            Self::Binary(_, sides) => sides.iter().flat_map(Self::parts).collect(),
        };
        [self].into_iter().chain(inner).collect()
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.parts().contains(&&Self::Variable(variable))
    }

    /// What the formula divides by. It has a pole where one of them changes sign.
    pub fn divisors(&self) -> Vec<Self> {
        let divisor = |part: &Self| match part {
            Self::Binary(Operator::Divide, sides) => Some(sides[1].clone()),
            Self::Binary(Operator::Power, sides) if sides[1].value(&|_| f64::NAN) < 0.0 => {
                Some(sides[0].clone())
            }
            Self::Call(Function::Tan, inner) => Some(Self::Call(Function::Cos, inner.clone())),
            _ => None,
        };
        self.parts().into_iter().filter_map(divisor).collect()
    }
}
