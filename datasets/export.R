# Writes the bundled tables from R's datasets and survival packages.
# Run from the project's root: Rscript datasets/export.R

write_table <- function(table, name) {
  write.csv(table, file.path("datasets", paste0(name, ".csv")),
            row.names = FALSE, quote = FALSE, na = "")
}

write_table(datasets::iris, "iris")
write_table(datasets::airquality, "airquality")
write_table(cbind(car = rownames(datasets::mtcars), datasets::mtcars), "mtcars")

write_table(transform(survival::veteran, celltype = as.integer(celltype)), "veteran")

write_table(with(survival::pbc, data.frame(
  days = time,
  status = as.integer(status == 2),
  treatment = trt,
  age = round(age * 365.25),
  sex = as.integer(sex == "f"),
  ascites,
  hepatom = hepato,
  spiders, edema, bili, chol, albumin, copper,
  alk = alk.phos,
  sgot = ast,
  trig, platelet,
  prothrombin = protime,
  stage
)), "pbc")

# The first event counts: a death after progression is recorded as progression.
write_table(with(survival::mgus2, data.frame(
  time = ifelse(pstat == 1, ptime, futime),
  status = ifelse(pstat == 1, 1, 2 * death),
  age, sex, dxyr, hgb, creat, mspike
)), "mgus2")

write_table(transform(survival::heart, transplant = as.integer(transplant) - 1), "heart")
