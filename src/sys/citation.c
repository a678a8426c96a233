#include <sys/citation.h>

/* In BibTeX's notation. volume and pages may be NULL. */
/* clang-format off */
static const struct {
  const char *key, *year, *author, *title, *journal, *volume, *pages;
} bibliography[] = {
  {"AxelssonNeytchevaAhmad2014", "2014", "O. Axelsson and M. Neytcheva and B. Ahmad",
   "A comparison of iterative methods to solve complex valued linear algebraic systems", "Numer. Algorithms", NULL, NULL},
  {"BalabanovNouy2018", "2018", "O. Balabanov and A. Nouy",
   "Randomized linear algebra for model reduction. {P}art {I}: {G}alerkin methods and error estimation", "arXiv:1803.02602", NULL, NULL},
  {"DarnellMorganWilcox2007", "2007", "D. Darnell and R. B. Morgan and W. Wilcox",
   "Deflated {GMRES} for systems with multiple shifts and multiple right-hand sides", "arXiv:0707.0502", NULL, NULL},
  {"EisenstatElmanSchultz1983", "1983", "S. C. Eisenstat and H. C. Elman and M. H. Schultz",
   "Variational iterative methods for nonsymmetric systems of linear equations", "SIAM J. Numer. Anal.", "20", "345--357"},
  {"Fletcher1976", "1976", "R. Fletcher",
   "Conjugate gradient methods for indefinite systems", "Lecture Notes in Math.", "506", "73--89"},
  {"Freund1993", "1993", "R. W. Freund",
   "A transpose-free quasi-minimal residual algorithm for non-{H}ermitian linear systems", "SIAM J. Sci. Comput.", "14", "470--482"},
  {"FreundNachtigal1991", "1991", "R. W. Freund and N. M. Nachtigal",
   "{QMR}: a quasi-minimal residual method for non-{H}ermitian linear systems", "Numer. Math.", "60", "315--339"},
  {"FreundNachtigal1994", "1994", "R. W. Freund and N. M. Nachtigal",
   "An implementation of the {QMR} method based on coupled two-term recurrences", "SIAM J. Sci. Comput.", "15", "313--337"},
  {"FrommerEtAl1995", "1995", "A. Frommer and B. N{\\\"o}ckel and S. G{\\\"u}sken and T. Lippert and K. Schilling",
   "Many masses on one stroke: economic computation of quark propagators", "arXiv:hep-lat/9504020", NULL, NULL},
  {"FrommerGlaessner1998", "1998", "A. Frommer and U. Gl{\\\"a}ssner",
   "Restarted {GMRES} for shifted linear systems", "SIAM J. Sci. Comput.", "19", "15--26"},
  {"GlaessnerEtAl1996", "1996", "U. Gl{\\\"a}ssner and S. G{\\\"u}sken and T. Lippert and G. Ritzenh{\\\"o}fer and K. Schilling and A. Frommer",
   "How to compute {G}reen's functions for entire mass trajectories within {K}rylov solvers", "arXiv:hep-lat/9605008", NULL, NULL},
  {"Jegerlehner1996", "1996", "B. Jegerlehner",
   "{K}rylov space solvers for shifted linear systems", "arXiv:hep-lat/9612014", NULL, NULL},
  {"PaigeSaunders1975", "1975", "C. C. Paige and M. A. Saunders",
   "Solution of sparse indefinite systems of linear equations", "SIAM J. Numer. Anal.", "12", "617--629"},
  {"Reichel1991", "1991", "L. Reichel",
   "The application of {L}eja points to {R}ichardson iteration and polynomial preconditioning", "Linear Algebra Appl.", "154--156", "389"},
  {"Ruhe1998", "1998", "A. Ruhe",
   "Rational {K}rylov: a practical algorithm for large sparse nonsymmetric matrix pencils", "SIAM J. Sci. Comput.", "19", "1535--1551"},
  {"Sonneveld1989", "1989", "P. Sonneveld",
   "{CGS}, a fast {L}anczos-type solver for nonsymmetric linear systems", "SIAM J. Sci. Statist. Comput.", "10", "36--52"},
  {"VanDenEshofEtAl2002", "2002", "J. van den Eshof and A. Frommer and Th. Lippert and K. Schilling and H. A. van der Vorst",
   "Numerical methods for the {QCD} overlap operator. {I}. {S}ign-function and error bounds", "Comput. Phys. Commun.", "146", "203--224"},
  {"VanDenEshofHochbruck2006", "2006", "J. van den Eshof and M. Hochbruck",
   "Preconditioning {L}anczos approximations to the matrix exponential", "SIAM J. Sci. Comput.", "27", "1438--1457"},
  {"VanDerVorst1992", "1992", "H. A. van der Vorst",
   "{Bi-CGSTAB}: a fast and smoothly converging variant of {Bi-CG} for the solution of nonsymmetric linear systems",
   "SIAM J. Sci. Statist. Comput.", "13", "631--644"},
  {"WeidemanTrefethen2007", "2007", "J. A. C. Weideman and L. N. Trefethen",
   "Parabolic and hyperbolic contours for computing the {B}romwich integral", "Math. Comp.", "76", "1341--1356"},
};
/* clang-format on */

PetscErrorCode Cite(const char key[])
{
  static PetscBool cited[PETSC_STATIC_ARRAY_LENGTH(bibliography)];
  char             text[1024], place[64] = "";
  size_t           i = 0;

  PetscFunctionBegin;
  while (i < PETSC_STATIC_ARRAY_LENGTH(bibliography) && strcmp(key, bibliography[i].key) != 0) i++;
  PetscCheck(i < PETSC_STATIC_ARRAY_LENGTH(bibliography), PETSC_COMM_SELF, PETSC_ERR_PLIB, "There is no reference %s", key);
  if (cited[i]) PetscFunctionReturn(PETSC_SUCCESS);
  if (bibliography[i].volume) snprintf(place, sizeof(place), "  volume  = {%s},\n  pages   = {%s},\n", bibliography[i].volume, bibliography[i].pages);
  snprintf(text, sizeof(text), "@article{%s,\n  author  = {%s},\n  title   = {%s},\n  journal = {%s},\n%s  year    = {%s}\n}\n", key, bibliography[i].author,
           bibliography[i].title, bibliography[i].journal, place, bibliography[i].year);
  PetscCall(PetscCitationsRegister(text, &cited[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
