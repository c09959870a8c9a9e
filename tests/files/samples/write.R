# Writes the R files in this folder. Run it here: Rscript write.R
patients <- data.frame(
  age = c(61L, NA, 48L),
  visits = 1:3,
  weight = c(70.5, NA, NaN),
  arm = factor(c("placebo", NA, "drug"), levels = c("placebo", "drug", "unused")),
  grade = ordered(c("low", "high", "low"), levels = c("low", "high")),
  smoker = c(TRUE, NA, FALSE),
  town = c("Z\u00fcrich", NA, iconv("M\u00e1laga", "UTF-8", "latin1")),
  code = I(c("NA", "007", "")),
  seen = as.Date(c("2024-02-29", NA, "1931-01-01")),
  woke = as.POSIXct(c("2024-07-01 06:30:00", NA, "2024-01-01 07:00:00"), tz = "Europe/Paris"),
  slept = as.difftime(c(7.5, NA, 6), units = "hours"),
  row.names = c("Ann", "Bob", "Cy")
)
saveRDS(patients, "patients.rds")

scores <- data.frame(id = c(5, 6, 7))
scores$z <- scale(c(1, 2, 3))
scores$outcome <- cbind(time = c(3, 4, 5), status = c(1, 0, 1))
class(scores) <- c("tbl_df", "tbl", "data.frame")
helper <- function(x) x + 1
save(patients, helper, scores, file = "study.rda", compress = "xz")
save(helper, patients, file = "one-table.rda", version = 2, compress = "bzip2")
saveRDS(1:3, "vector.rds")
saveRDS(data.frame(a = 1:2, b = I(list(1, "x"))), "list-column.rds")
wihs <- data.frame(time = c(0.5, 1.25, 3), status = c(0L, 2L, 1L))  # made up, for tests/datasets
save(wihs, file = "stand-in.rda")
write.table(patients[c("age", "arm", "smoker", "seen")], "write-table.txt")
write.csv2(patients[c("weight", "arm", "smoker", "seen")], "write-csv2.csv")
