/* What a file of custom split rules may use. It matches randomForestSRC's header of this name, so a
 * file written for R compiles as it is. splitCustom.c explains the arguments. */
#ifndef RF_SPLIT_CUSTOM_H
#define RF_SPLIT_CUSTOM_H

#define LEFT 1
#define RIGHT 2

#define CLAS_FAM 0
#define REGR_FAM 1
#define SURV_FAM 2
#define CRSK_FAM 3

typedef double CustomSplitRule(unsigned int n, char *membership, double *time, double *event,
                               unsigned int eventTypeSize, unsigned int eventTimeSize,
                               double *eventTime, double *response, double mean, double variance,
                               unsigned int maxLevel, double **feature, unsigned int featureCount);

/* Puts a rule in one of a family's slots, 1 to 16. */
void registerThis(CustomSplitRule *func, unsigned int family, unsigned int slot);

/* The rest is for the file of rules to define; only the first is required. */
void registerCustomFunctions(void);

CustomSplitRule getCustomSplitStatisticMultivariateRegression;
CustomSplitRule getCustomSplitStatisticMultivariateClassification;
CustomSplitRule getCustomSplitStatisticSurvival;
CustomSplitRule getCustomSplitStatisticCompetingRisk;

unsigned int *alloc_uivector(unsigned int nh);
void dealloc_uivector(unsigned int *v, unsigned int nh);
double *alloc_dvector(double *v, unsigned int nh);
void dealloc_dvector(double *v, unsigned int nh);
unsigned int **alloc_uimatrix(unsigned int n2h, unsigned int nh);
void dealloc_uimatrix(unsigned int **v, unsigned int n2h, unsigned int nh);

#endif
