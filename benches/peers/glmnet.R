# Fits the arrays that with_glmnet.py has written, and writes the best time and the coefficients.
suppressMessages(library(glmnet))
arguments <- commandArgs(TRUE)
task <- arguments[1]
shape <- as.integer(arguments[2:3])
entries <- as.integer(arguments[4])
budget <- as.numeric(arguments[5])

numbers <- function(name) readBin(name, "double", file.size(name) / 8)
x <- if (entries > 0) {
  triplets <- matrix(numbers("a.bin"), entries)
  sparseMatrix(triplets[, 1] + 1, triplets[, 2] + 1, x = triplets[, 3], dims = shape)
} else {
  matrix(numbers("a.bin"), shape[1])
}
b <- matrix(numbers("b.bin"), shape[1])
y <- switch(task, cox = survival::Surv(b[, 1], b[, 2]), multinomial = factor(b[, 1]), b[, 1])

work <- function() {
  set.seed(0)
  if (task != "path") return(cv.glmnet(x, y, family = task, nfolds = 5))
  glmnet(x, y, lambda = numbers("lambdas.bin"), intercept = FALSE, standardize = FALSE, thresh = 1e-14, maxit = 1e7)
}
times <- c()
while (length(times) == 0 || (sum(times) < budget && length(times) < 15)) {
  times <- c(times, system.time(fit <- suppressWarnings(work()))[["elapsed"]])
}

found <- if (task == "path") coef(fit) else coef(fit, s = "lambda.min")
found <- as.matrix(if (is.list(found)) do.call(cbind, found) else found)
if (task == "cox") found <- rbind(0, found)
writeBin(c(min(times), as.vector(rbind(found[-1, , drop = FALSE], found[1, ]))), "answer.bin")
