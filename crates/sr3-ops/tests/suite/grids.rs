//! Operators on grids, each against a matrix written from its definition.

use std::f64::consts::PI;

use crate::harness::*;
use crate::real_and_complex;
use ndarray::{Array2, Axis, IxDyn, s};
use sr3_ops::*;

const SHAPES: [&[usize]; 6] = [&[1], &[7], &[16], &[5, 6], &[1, 9], &[3, 4, 5]];
const BOUNDARIES: [Boundary; 3] = [Boundary::Valid, Boundary::Periodic, Boundary::Reflect];

real_and_complex!(differences, convolutions, cosines, wavelets, undecimated_wavelets);

/// Row i takes entry i + `by`, wrapping round.
fn shift(n: usize, by: usize) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |(i, j)| f64::from((i + by) % n == j))
}

fn differences<T: Sample>() {
    for (shape, boundary) in
        SHAPES.into_iter().flat_map(|shape| BOUNDARIES.map(|boundary| (shape, boundary)))
    {
        for order in 1..=3 {
            let line = |n: usize| {
                let mut periodic = (0..order).fold(Array2::eye(n), |power, _| {
                    power.dot(&(shift(n, 1) - Array2::<f64>::eye(n)))
                });
                let inside = n.saturating_sub(order);
                match boundary {
                    Boundary::Valid => periodic = periodic.slice_move(s![..inside, ..]),
                    Boundary::Reflect => periodic.slice_mut(s![inside.., ..]).fill(0.0),
                    _ => {}
                }
                periodic
            };
            let along = |axis| {
                widened(&along_axes(
                    shape
                        .iter()
                        .enumerate()
                        .map(|(k, &n)| if k == axis { line(n) } else { Array2::eye(n) }),
                ))
            };
            let Ok(operator) = Difference::new(shape, order, boundary) else {
                assert!(shape == [1] && boundary == Boundary::Valid);
                continue;
            };
            assert_eq!(
                Operator::<T>::gram_spectrum(&operator).is_some(),
                order == 1 || boundary == Boundary::Periodic
            );
            check::<T>(&operator, &stacked(&(0..shape.len()).map(along).collect::<Vec<_>>()));
            check::<T>(&operator.along(0).unwrap(), &along(0));
        }
    }
}

fn convolutions<T: Sample>() {
    let cases: [(&[usize], &[usize]); 5] = [
        (&[7], &[3]),
        (&[6], &[6]),
        (&[5, 8], &[5, 3]),
        (&[6, 7], &[2, 3]),
        (&[3, 4, 5], &[1, 3, 3]),
    ];
    for ((shape, size), boundary) in
        cases.into_iter().flat_map(|case| BOUNDARIES.map(|boundary| (case, boundary)))
    {
        let uneven = random_vector::<T>(size.iter().product(), 0)
            .into_shape_with_order(IxDyn(size))
            .unwrap();
        let mirror = |kernel: ndarray::ArrayD<T>, axis| {
            &kernel + &kernel.slice_axis(Axis(axis), ndarray::Slice::new(0, None, -1))
        };
        for (kernel, symmetric) in
            [(uneven.clone(), false), ((0..size.len()).fold(uneven, mirror), true)]
        {
            // Along an axis, this tap takes output i from sample i + ⌊size/2⌋ − tap.
            let reads = |axis: usize, tap: usize| {
                let n = shape[axis] as isize;
                let k = size[axis] as isize;
                let outputs =
                    if boundary == Boundary::Valid { k - 1 - k / 2..n - k / 2 } else { 0..n };
                Array2::from_shape_fn((outputs.len(), n as usize), |(i, j)| {
                    let at = outputs.start + i as isize + k / 2 - tap as isize;
                    let reflected = if at < 0 { -1 - at } else { at.min(2 * n - 1 - at) };
                    f64::from(
                        j as isize
                            == if boundary == Boundary::Periodic {
                                at.rem_euclid(n)
                            } else {
                                reflected
                            },
                    )
                })
            };
            let terms = kernel.indexed_iter().map(|(tap, &weight)| {
                along_axes((0..shape.len()).map(|axis| reads(axis, tap[axis])))
                    .mapv(|one| weight * one)
            });
            let operator = Convolution::new(shape, kernel.view(), boundary).unwrap();
            check(&operator, &terms.reduce(|sum, term| sum + term).unwrap());
            let has_dct =
                boundary == Boundary::Reflect && symmetric && size.iter().all(|k| k % 2 == 1);
            assert_eq!(
                operator.gram_spectrum().is_some(),
                has_dct || boundary == Boundary::Periodic
            );
        }
    }
}

fn samples(size: usize) -> Vec<usize> {
    vec![size - 1, 0, size / 2, 0]
}

#[test]
fn fourier() {
    let line = |&n: &usize| {
        Array2::from_shape_fn((n, n), |(k, j)| {
            Complex64::cis(-2.0 * PI * (k * j) as f64 / n as f64) / (n as f64).sqrt()
        })
    };
    for shape in SHAPES {
        let dense = along_axes(shape.iter().map(line));
        let size = dense.nrows();
        check(&Fourier::new(shape).unwrap(), &dense);
        check(
            &Fourier::partial(shape, Mask::new(size, samples(size)).unwrap()).unwrap(),
            &dense.select(Axis(0), &samples(size)),
        );
    }
}

fn cosines<T: Sample>() {
    let entry = |n: f64, k: f64, j: f64| {
        (PI * k * (j + 0.5) / n).cos() * (if k == 0.0 { 1.0 } else { 2.0 } / n).sqrt()
    };
    let line =
        |&n: &usize| Array2::from_shape_fn((n, n), |(k, j)| entry(n as f64, k as f64, j as f64));
    for shape in SHAPES {
        let dense = widened::<T>(&along_axes(shape.iter().map(line)));
        let size = dense.nrows();
        check(&Cosine::new(shape).unwrap(), &dense);
        check(
            &Cosine::partial(shape, Mask::new(size, samples(size)).unwrap()).unwrap(),
            &dense.select(Axis(0), &samples(size)),
        );
    }
}

#[test]
fn a_grid_large_enough_for_threads_keeps_its_modes() {
    let rows = 301;
    let columns = 200;
    let wave = |at: usize| {
        Complex64::cis(
            2.0 * PI
                * (3.0 * (at / columns) as f64 / rows as f64
                    + 7.0 * (at % columns) as f64 / columns as f64),
        )
    };
    let x: Vec<Complex64> = (0..rows * columns).map(wave).collect();
    let mut modes = x.clone();
    Fourier::new(&[rows, columns]).unwrap().apply(&x, &mut modes);
    assert_close(&[modes[3 * columns + 7]], &[(x.len() as f64).sqrt().into()]);
}

/// The circular low-pass and high-pass filters of D4, with their taps `spacing` apart.
fn d4(n: usize, spacing: usize) -> [Array2<f64>; 2] {
    let [a, b, c, d] =
        [0.4829629131445341, 0.8365163037378077, 0.2241438680420134, -0.1294095225512603];
    [[a, b, c, d], [d, -c, b, -a]].map(|taps| {
        (0..4).fold(Array2::zeros((n, n)), |sum, k| sum + shift(n, k * spacing) * taps[k])
    })
}

fn wavelets<T: Sample>() {
    let split = |n| stacked(&d4(n, 1).map(|filter| filter.slice_move(s![..;2, ..])));
    let mut second = Array2::eye(12);
    second.slice_mut(s![..6, ..6]).assign(&split(6));
    check::<T>(&Wavelet::new(&[12], Daubechies::D4, 2).unwrap(), &widened(&second.dot(&split(12))));
    check::<T>(
        &Wavelet::new(&[2, 6], Daubechies::D4, 1).unwrap(),
        &widened(&along_axes([split(2), split(6)])),
    );
    for (degree, filter) in
        [Daubechies::Haar, Daubechies::D4, Daubechies::D6].into_iter().enumerate()
    {
        let deep = Wavelet::<T>::new(&[8, 16], filter, 3).unwrap();
        check(&deep, &to_dense(&deep));
        let polynomial: Vec<T> =
            (0..32).map(|j| f64::from(j + 1).powi(degree as i32).into()).collect();
        let mut coefficients = polynomial.clone();
        Wavelet::new(&[32], filter, 1).unwrap().apply(&polynomial, &mut coefficients);
        assert_close(&coefficients[16..30], &[T::ZERO; 14]);
    }
}

fn undecimated_wavelets<T: Sample>() {
    let filters = |n, spacing| d4(n, spacing).map(|filter| filter / 2f64.sqrt());
    let [low, high] = filters(7, 1);
    let [lower, higher] = filters(7, 2);
    let bands = [lower.dot(&low), high.clone(), higher.dot(&low)];
    check::<T>(
        &UndecimatedWavelet::new(&[7], Daubechies::D4, 2).unwrap(),
        &widened(&stacked(&bands)),
    );
    let down = filters(3, 1);
    let across = [low, high];
    let bands = [(0, 0), (1, 0), (0, 1), (1, 1)]
        .map(|(i, j)| along_axes([down[i].clone(), across[j].clone()]));
    check::<T>(
        &UndecimatedWavelet::new(&[3, 7], Daubechies::D4, 1).unwrap(),
        &widened(&stacked(&bands)),
    );
    let deep = UndecimatedWavelet::<T>::new(&[5, 6], Daubechies::D6, 3).unwrap();
    check(&deep, &to_dense(&deep));
}

#[test]
fn bad_shapes_are_refused() {
    let kernel = Array2::<f64>::ones((3, 3));
    for error in [
        Difference::new(&[0], 1, Boundary::Valid).err(),
        Difference::new(&[4], 0, Boundary::Valid).err(),
        Difference::new(&[usize::MAX, 2], 1, Boundary::Valid).err(),
        Convolution::new(&[2, 9], kernel.view(), Boundary::Reflect).err(),
        Convolution::new(&[9], kernel.view(), Boundary::Reflect).err(),
        Wavelet::<f64>::new(&[12], Daubechies::Haar, 3).err(),
        Fourier::partial(&[4], Mask::from_flags(&[true])).err(),
    ] {
        assert!(matches!(error, Some(Error::Shape(_))));
    }
}

#[test]
fn the_plane_filter_is_the_general_filter() {
    let shapes = [[1, 1, 1], [1, 2, 6], [7, 1, 1], [2, 1, 2], [6, 3, 9], [9, 2, 20], [130, 2, 131]];
    for ([height, channels, width], reflects) in
        shapes.into_iter().flat_map(|shape| [(shape, true), (shape, false)])
    {
        let gain = |i: usize, j: usize| {
            let turns = i as f64 / height as f64 + 2.0 * j as f64 / width as f64;
            2.0 + (if reflects { 2.3 } else { std::f64::consts::TAU } * turns).cos()
        };
        let basis = if reflects { Basis::Cosine } else { Basis::Fourier }(vec![height, width]);
        let values = (0..height * width).map(|at| gain(at / width, at % width)).collect();
        let general = Filter::new(Spectrum::Diagonal(basis, values)).unwrap();

        let original = linalg::probe::<f64>(height * channels * width);
        let mut image = original.clone();
        PlaneFilter::new([height, channels, width], reflects).apply(&mut image, |j, gains| {
            gains.iter_mut().enumerate().for_each(|(i, out)| *out = gain(i, j));
        });
        for channel in 0..channels {
            let plane = |image: &[f64]| -> Vec<f64> {
                image.chunks(width).skip(channel).step_by(channels).flatten().copied().collect()
            };
            let mut expected = plane(&original);
            general.apply(&mut expected);
            assert!(
                plane(&image).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12),
                "{height} × {width}"
            );
        }
    }
}
