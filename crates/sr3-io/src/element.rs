//! Numbers as binary files store them.

/// An element type: one number, or the two parts of a complex one.
pub(crate) struct Type {
    pub size: usize,
    pub parts: usize,
    pub decode: fn(&[u8]) -> f64,
}

impl Type {
    /// The type that NumPy spells like `<f8`.
    pub fn parse(descriptor: &str) -> Option<Self> {
        let (order, code) = descriptor.split_at_checked(1)?;
        let big_endian = order == ">" || (order == "=" && cfg!(target_endian = "big"));
        macro_rules! of {
            ($t:ty, $parts:expr) => {{
                let decode: fn(&[u8]) -> f64 = if big_endian {
                    |bytes| <$t>::from_be_bytes(bytes.as_chunks().0[0]) as f64
                } else {
                    |bytes| <$t>::from_le_bytes(bytes.as_chunks().0[0]) as f64
                };
                Some(Self { size: size_of::<$t>(), parts: $parts, decode })
            }};
        }
        match code {
            _ if !"<>|=".contains(order) => None,
            "b1" | "u1" => of!(u8, 1),
            "u2" => of!(u16, 1),
            "u4" => of!(u32, 1),
            "u8" => of!(u64, 1),
            "i1" => of!(i8, 1),
            "i2" => of!(i16, 1),
            "i4" => of!(i32, 1),
            "i8" => of!(i64, 1),
            "f2" => {
                let decode: fn(&[u8]) -> f64 = if big_endian {
                    |bytes| half::f16::from_be_bytes(bytes.as_chunks().0[0]).into()
                } else {
                    |bytes| half::f16::from_le_bytes(bytes.as_chunks().0[0]).into()
                };
                Some(Self { size: 2, parts: 1, decode })
            }
            "f4" => of!(f32, 1),
            "f8" => of!(f64, 1),
            "c8" => of!(f32, 2),
            "c16" => of!(f64, 2),
            _ => None,
        }
    }
}
