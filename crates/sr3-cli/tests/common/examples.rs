//! The files that the examples in the manual and in `--help` name.

use std::path::Path;

use sr3::ndarray::{Array1, Array2, Axis, s};
use sr3::ops::linalg::patternless;
use sr3_io::{Image, as_npy};

use super::Folder;

/// A matrix with no pattern, which differs from one `draw` to another.
fn noise(shape: (usize, usize), draw: usize) -> Array2<f64> {
    Array2::from_shape_fn(shape, |(i, j)| patternless((draw << 20) + i * shape.1 + j))
}

fn lines(header: &str, count: usize, line: impl Fn(usize) -> String) -> String {
    header.lines().map(String::from).chain((0..count).map(line)).map(|line| line + "\n").collect()
}

impl Folder {
    pub fn with_examples() -> Self {
        let folder = Self::with(&[("pairs.csv", "u1,m2\nu3,m99\n")]);
        let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("samples");
        for sample in samples.read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(sample.path(), folder.0.path().join(sample.file_name())).unwrap();
        }
        folder.write_tables();
        folder.write_trajectories();
        folder.write_arrays();
        folder.write_images();
        folder
    }

    fn write_tables(&self) {
        let x = noise((120, 4), 0);
        let table = |name: &str, header: &str, rest: &dyn Fn(usize, [f64; 4]) -> String| {
            let line = |i: usize| {
                let row @ [a, b, c, _] = std::array::from_fn(|j| x[(i, j)]);
                format!("{a},{b},{c},{}", rest(i, row))
            };
            self.write(name, lines(header, 120, line));
        };
        table("data.csv", "a,b,c,batch,y", &|i, [a, _, _, e]| {
            format!("{},{}", i % 3, 2.0 * a + 0.1 * e)
        });
        table("new.csv", "a,b,c,note", &|_, _| "new".into());
        table("mix.csv", "a,b,c,yield", &|_, [a, b, _, e]| {
            (0.6 * a + 0.4 * b + 0.01 * e).to_string()
        });
        table("trial.csv", "dose,age,weight,patient,cured", &|i, [dose, .., e]| {
            format!("p{},{}", i / 4, if dose + e > 0.0 { "yes" } else { "no" })
        });
        table("survival.csv", "age,karno,dose,days,died", &|i, [_, karno, _, e]| {
            format!("{},{}", (100.0 * (2.0 * karno + e).exp()).ceil(), u8::from(i % 5 > 0))
        });
        table("penguins.csv", "bill,flipper,mass,species", &|_, [bill, flipper, _, e]| {
            ["Adelie", "Chinstrap", "Gentoo"]
                [usize::from(bill + e > 0.0) * (1 + usize::from(flipper > 0.0))]
            .into()
        });
        table("claims.csv", "a,b,c,holders,claims", &|i, [a, _, _, e]| {
            let holders = (20 + i % 50) as f64;
            format!("{holders},{}", (0.2 * holders * (a + 0.3 * e).exp()).round())
        });
        table("trials.csv", "a,b,c,site,yield", &|i, [a, _, _, e]| {
            format!("s{},{}", i % 4, [2.0, -1.0][i % 2] * a + 0.01 * e)
        });
        table("log.csv", "a,b,c,date,current", &|i, [.., e]| {
            format!("{}-{:02}-01,{}", 2010 + i / 12, 1 + i % 12, (i / 40) as f64 + 0.1 * e)
        });
        for name in ["survey.csv", "new_rows.csv"] {
            table(name, "a,b,c,d,e", &|i, [a, b, ..]| {
                format!("{},{}", if i % 9 == 0 { "NA".into() } else { (a + b).to_string() }, a - b)
            });
        }
        let rating =
            |k: usize| format!("u{}::m{}::{}", k / 8, (k * 7 + k / 8) % 20, k / 8 % 3 + k % 2);
        self.write("ratings.dat", lines("", 240, rating));
    }

    fn write_trajectories(&self) {
        // A pendulum that only just reaches the top.
        let swing = |k: usize| {
            let t = 0.05 * k as f64 - 2.0;
            format!("{t},{},{}", 2.0 * t.sinh().atan(), 2.0 / t.cosh())
        };
        self.write("pendulum.csv", lines("t,angle,speed", 120, swing));
        // x' = force − x, from three starts.
        let run = |k: usize| {
            let t = 0.1 * (k % 60) as f64;
            format!(
                "r{},{t},{},{}",
                k / 60,
                t.sin() + (k / 60) as f64 * (-t).exp(),
                t.sin() + t.cos()
            )
        };
        self.write("runs.csv", lines("run,time,x,force", 180, run));
    }

    fn write_arrays(&self) {
        let a = noise((40, 30), 1);
        let b = a.slice(s![.., 20..]).sum_axis(Axis(1)) + 0.01 * &noise((40, 1), 2).column(0);
        let position = Array1::from_shape_fn(60, |i| i.abs_diff(30) as f64 + 0.1 * patternless(i));
        let wave = |(i, j): (usize, usize)| match patternless(24 * i + j) > 0.0 {
            true => f64::NAN,
            false => (0.3 * i.abs_diff(j) as f64).cos(),
        };
        self.write("A.npy", as_npy(a.view()).unwrap());
        self.write("b.npy", as_npy(b.view()).unwrap());
        self.write("position.npy", as_npy(position.view()).unwrap());
        self.write("slice.npy", as_npy(Array2::from_shape_fn((24, 24), wave).view()).unwrap());
        let header = |shape: &str| format!("%%MatrixMarket matrix array real general\n{shape}");
        self.write("A.mtx", lines(&header("40 30"), 1200, |k| a[(k % 40, k / 40)].to_string()));
        self.write("b.mtx", lines(&header("40 1"), 40, |i| b[i].to_string()));
    }

    fn write_images(&self) {
        let ramp =
            Array2::from_shape_fn((32, 32), |(_, j)| 120.0 + 60.0 * (j as f64 / 2.0 - 8.0).tanh());
        let noisy = ramp + 10.0 * noise((32, 32), 3);
        let scratch = Array2::from_shape_fn((32, 32), |(i, j)| if i == j { 255.0 } else { 0.0 });
        let images = [("noisy.png", &noisy), ("blurred.tif", &noisy), ("scratched.png", &noisy)];
        for (name, samples) in images.into_iter().chain([("scratches.png", &scratch)]) {
            self.write(name, Image::grey(samples.clone()).encode(Path::new(name)).unwrap());
        }
    }
}
