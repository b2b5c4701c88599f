"""Small valid files that between them use every part of each format, for the fuzzer to damage."""

FIXED_MPS = """\
NAME          FIXED
OBJSENSE
    MAX
ROWS
 N  COST
 L  LIM 1
 G  NEED
 E  BAL
COLUMNS
    X 1       COST      1.5            LIM 1     1
    X 1       NEED      2              $ a remark
    Y         COST      -2
              BAL       4
RHS
    RHS       LIM 1     10             NEED      1
              BAL       7              COST      3
RANGES
    RNG       LIM 1     2.5            BAL       -1
BOUNDS
 UP BND       X 1       4
 FR BND       Y
ENDATA
"""
FREE_MPS = """\
* a comment
OBJNAME cost
ROWS
 N other
 N cost
 L größe
 E $b
COLUMNS
 m 'MARKER' 'INTORG'
 1 cost 1D3 größe .5
 m 'MARKER' 'INTEND'
 y other 1 $b -1e-3
 z $b 1
RHS
 größe 1e30 $b 2
RANGES
 r $b 3
BOUNDS
 BV 1
 MI y
 UP y -1
 LI z -2
 PL z 0
 UP spare 2
QUADOBJ
ENDATA
"""
LP = """\
\\ a comment
Maximize
 cost: 1.5 x[-1] - 2e-1y + 3 * gen - 3
\\* constant term = 2 *\\
Subject To
 lim: 7.5 <= x[-1] + 1 <= 10
 2 x[-1] + y
   - y(é) => 1
 1-a : 4 y = 7
 empty: >= -inf
 3 >= gen
Bounds
 -Infinity <= x[-1] < 4
 y free
 2 = y(é)
General
 y
Binaries
 gen
Semi-Continuous
End
"""
OWN_LP = """\
\\ dikin LP 1
Minimize
 obj: +1 x%5B1%5D -0 y
Subject To
 r: +1 x%5B1%5D +2 y >= 1
 r~upper: +1 x%5B1%5D +2 y <= 3
Bounds
 y >= -1
End
"""
HIGHS_LP = """\
\\ File written by HiGHS .lp file handler
min
 obj: +1 11 -2 4a +1 .5 +4
st
 1lo: +1 11 +3 12 >= -1
bounds
 11 <= 3
 2 <= 12
 4a free
 -1 <= .5 <= 4
gen
 11
end
"""
GUROBI_LP = """\
\\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 coal-1 + 2 2b - a+b
Subject To
 r-1: coal-1 + 2b + a+b <= 4
Bounds
 -infinity <= coal-1 <= 3
End
"""
ONE_LINE_LP = "max x + 2\xa0y subject to x + y <= 4 -1 <= x - y <= 1 bounds x <= 3 gen y end\n"
QPS = (
    "ROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1\n y r 1\nRHS\n b r 1\n"
    "QUADOBJ\n x x 4 y 1\n y y 2\nENDATA\n"
)
QMATRIX = QPS.replace("QUADOBJ", "QMATRIX\n y x 1")
QUADRATIC_LP = "min\n c: x + [ 4 x ^2 + 2 x * y[1]\n + y[1]^2]/2 - 3\nst\n x + y[1] >= 1\nend\n"
LP_SOLVE = """\
/* a comment
   on two lines */
max: 3x + 2 * y - 4z + 1.5; // another
wood: 2 x + 3 >= y - 1e1;
wood: <= 20;
-5 <= x - z <= 5;
8 >= x + y + z;
x <= 4; -2 y >= -12; 1 <= z <= 1e30;
r: 0 x >= -Inf;
int x, y;
bin z;
free y;
"""
CORE = """\
ROWS
 N  COST
 L  BUDGET
 L  STOCK
 G  DEMAND
COLUMNS
    BUY       COST      1              BUDGET    1
    BUY       STOCK     -1
    USE       STOCK     1              DEMAND    1
    IMPORT    COST      3              DEMAND    1
RHS
    RIGHT     BUDGET    10             DEMAND    2
RANGES
    R         STOCK     20
BOUNDS
 UP B         USE       50
ENDATA
"""
IMPLICIT_TIME = "TIME m\nPERIODS\n BUY COST ONE\n USE STOCK TWO\nENDATA\n"
THREE_STAGES = IMPLICIT_TIME.replace("ENDATA", " IMPORT DEMAND THREE\nENDATA")
EXPLICIT_TIME = (
    "TIME\nPERIODS EXPLICIT\n ONE\n TWO\nROWS\n BUDGET ONE\n STOCK TWO\n DEMAND TWO\n"
    "COLUMNS\n BUY ONE\n USE TWO\n IMPORT TWO\nENDATA\n"
)
INDEPENDENT = (
    "STOCH\nINDEP DISCRETE\n RHS DEMAND 2 TWO .5\n RIGHT DEMAND 4 .5\n"
    "INDEP NORMAL ADD\n IMPORT COST 0 TWO 1\nINDEP UNIFORM\n UP B USE 1 TWO 3\nENDATA\n"
)
BLOCKS = (
    "STOCH\nBLOCKS DISCRETE MULTIPLY\n BL A TWO .5\n RHS DEMAND 3 STOCK 2\n"
    " BL A TWO .5\n BUY STOCK 2\n"
    "INDEP\n FX B IMPORT 1 TWO 1\nENDATA\n"
)
SCENARIOS = (
    "STOCH\nSCENARIOS\n SC A ROOT .5 ONE\n RHS DEMAND 3 COST 1\n SC B A .5 TWO\n"
    " BUY DEMAND 6\n LO B USE 1\n R STOCK 5\nENDATA\n"
)

SMPS = {
    ".cor": [CORE],
    ".tim": [IMPLICIT_TIME, EXPLICIT_TIME, THREE_STAGES],
    ".sto": [INDEPENDENT, BLOCKS, SCENARIOS],
}
SEEDS = {
    "mps": {".mps": [FIXED_MPS, FREE_MPS, QPS, QMATRIX]},
    "lp": {".lp": [LP, OWN_LP, HIGHS_LP, GUROBI_LP, ONE_LINE_LP, QUADRATIC_LP]},
    "lp_solve": {".lp": [LP_SOLVE]},
    "smps": SMPS,
}
