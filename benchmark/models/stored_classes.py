"""The classes that a model file may hold, each with the check of its state.

To add one, read what its `__setstate__` and its prediction do with each attribute. If that is
only numpy arithmetic, which checks shapes itself, list it under `unchecked`. If an attribute
reaches compiled code as an index or a size, or names something to call, write a check.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from seizurebench.models import state_checks as checks

Check = Callable[[Any], None]


def checked_by(check: Check | None, names: str) -> dict[str, Check | None]:
    """Give the same check to each class in a list of names that spaces separate."""
    return dict.fromkeys(names.split(), check)


def unchecked(names: str) -> dict[str, Check | None]:
    """List classes whose state needs no check, because only NumPy computes with it."""
    return checked_by(None, names)


CLASSES: dict[str, dict[str, Check | None]] = {
    "seizurebench.methods.cascade.classifiers": {
        "BoostedCascade": checks.cascade,
        "TunedLinearSvm": None,
    },
    "seizurebench.methods.deep.weights": {"Weights": checks.network_weights},
    "seizurebench.methods.learners.committee": unchecked("Committee"),
    "seizurebench.methods.learners.decoys": unchecked("Decoys"),
    "seizurebench.methods.learners.fast_forest": {"FastForest": checks.fast_forest},
    "seizurebench.methods.learners.monotone": unchecked("MonotoneLogistic"),
    "seizurebench.methods.monotone": unchecked("MonotoneLogistic"),
    "seizurebench.methods.learners.other_files": {"OtherFilesForest": checks.other_files_forest},
    "seizurebench.methods.learners.oversampling": unchecked("SmallClassSMOTE"),
    "seizurebench.methods.oversampling": unchecked("SmallClassSMOTE"),
    "imblearn.base": unchecked("FunctionSampler"),
    "imblearn.combine": unchecked("SMOTEENN SMOTETomek"),
    "imblearn.ensemble": unchecked(
        "BalancedBaggingClassifier BalancedRandomForestClassifier EasyEnsembleClassifier "
        "RUSBoostClassifier"
    ),
    "imblearn.over_sampling": unchecked(
        "ADASYN BorderlineSMOTE KMeansSMOTE RandomOverSampler SMOTE SMOTEN SMOTENC SVMSMOTE"
    ),
    "imblearn.pipeline": unchecked("Pipeline"),
    "imblearn.under_sampling": unchecked(
        "AllKNN ClusterCentroids CondensedNearestNeighbour EditedNearestNeighbours "
        "InstanceHardnessThreshold NearMiss NeighbourhoodCleaningRule OneSidedSelection "
        "RandomUnderSampler RepeatedEditedNearestNeighbours TomekLinks"
    ),
    "sklearn._loss.link": unchecked(
        "HalfLogitLink IdentityLink Interval LogitLink MultinomialLogit"
    ),
    "sklearn._loss.loss": unchecked(
        "ExponentialLoss HalfBinomialLoss HalfMultinomialLoss HalfSquaredError"
    ),
    "sklearn.calibration": unchecked(
        "CalibratedClassifierCV _CalibratedClassifier _SigmoidCalibration _TemperatureScaling"
    ),
    "sklearn.cluster": {
        **checked_by(checks.k_means, "KMeans MiniBatchKMeans"),
        "FeatureAgglomeration": None,
    },
    "sklearn.compose": unchecked("ColumnTransformer"),
    "sklearn.covariance": unchecked("EmpiricalCovariance LedoitWolf OAS ShrunkCovariance"),
    "sklearn.cross_decomposition": unchecked("CCA PLSCanonical PLSRegression PLSSVD"),
    "sklearn.decomposition": unchecked(
        "DictionaryLearning FactorAnalysis FastICA IncrementalPCA KernelPCA "
        "LatentDirichletAllocation MiniBatchDictionaryLearning MiniBatchNMF MiniBatchSparsePCA NMF "
        "PCA SparseCoder SparsePCA TruncatedSVD"
    ),
    "sklearn.discriminant_analysis": unchecked(
        "LinearDiscriminantAnalysis QuadraticDiscriminantAnalysis"
    ),
    "sklearn.dummy": unchecked("DummyClassifier DummyRegressor"),
    "sklearn.ensemble": {
        **unchecked("AdaBoostClassifier BaggingClassifier ExtraTreesClassifier"),
        **unchecked(
            "RandomForestClassifier RandomForestRegressor RandomTreesEmbedding VotingClassifier"
        ),
        **unchecked("AdaBoostRegressor BaggingRegressor ExtraTreesRegressor VotingRegressor"),
        **checked_by(
            checks.gradient_boosting, "GradientBoostingClassifier GradientBoostingRegressor"
        ),
        "HistGradientBoostingClassifier": checks.histogram_boosting,
        **checked_by(checks.stacking, "StackingClassifier StackingRegressor"),
    },
    "sklearn.ensemble._hist_gradient_boosting.binning": unchecked("_BinMapper"),
    "sklearn.ensemble._hist_gradient_boosting.predictor": unchecked("TreePredictor"),
    "sklearn.feature_selection": unchecked(
        "GenericUnivariateSelect RFE RFECV SelectFdr SelectFpr SelectFromModel SelectFwe "
        "SelectKBest SelectPercentile SequentialFeatureSelector VarianceThreshold"
    ),
    "sklearn.frozen": unchecked("FrozenEstimator"),
    "sklearn.gaussian_process._gpc": unchecked(
        "GaussianProcessClassifier _BinaryGaussianProcessClassifierLaplace"
    ),
    "sklearn.gaussian_process.kernels": unchecked(
        "ConstantKernel DotProduct ExpSineSquared Exponentiation Matern Product RBF "
        "RationalQuadratic Sum WhiteKernel"
    ),
    "sklearn.impute": unchecked("KNNImputer MissingIndicator SimpleImputer"),
    "sklearn.isotonic": unchecked("IsotonicRegression"),
    "sklearn.kernel_approximation": unchecked(
        "AdditiveChi2Sampler Nystroem PolynomialCountSketch RBFSampler SkewedChi2Sampler"
    ),
    "sklearn.linear_model": unchecked(
        "ARDRegression BayesianRidge ElasticNet ElasticNetCV HuberRegressor Lars LarsCV Lasso "
        "LassoCV LassoLars LassoLarsCV LassoLarsIC LinearRegression LogisticRegression "
        "LogisticRegressionCV OrthogonalMatchingPursuit OrthogonalMatchingPursuitCV "
        "PassiveAggressiveClassifier Perceptron QuantileRegressor Ridge RidgeClassifier "
        "RidgeClassifierCV RidgeCV SGDClassifier SGDRegressor TheilSenRegressor"
    ),
    "sklearn.manifold": unchecked("Isomap LocallyLinearEmbedding"),
    "sklearn.metrics._scorer": {"_CurveScorer": checks.scorer},
    "sklearn.mixture": unchecked("BayesianGaussianMixture GaussianMixture"),
    "sklearn.model_selection": {
        **unchecked("GridSearchCV RandomizedSearchCV"),
        **checked_by(checks.threshold, "FixedThresholdClassifier TunedThresholdClassifierCV"),
    },
    "sklearn.model_selection._search_successive_halving": unchecked(
        "HalvingGridSearchCV HalvingRandomSearchCV _SubsampleMetaSplitter"
    ),
    "sklearn.model_selection._split": unchecked(
        "KFold LeaveOneOut RepeatedKFold RepeatedStratifiedKFold ShuffleSplit StratifiedKFold "
        "StratifiedShuffleSplit TimeSeriesSplit"
    ),
    "sklearn.multiclass": unchecked(
        "OneVsOneClassifier OneVsRestClassifier OutputCodeClassifier _ConstantPredictor"
    ),
    "sklearn.naive_bayes": unchecked(
        "BernoulliNB CategoricalNB ComplementNB GaussianNB MultinomialNB"
    ),
    "sklearn.neighbors": {
        **checked_by(
            checks.neighbours, "KNeighborsClassifier NearestNeighbors RadiusNeighborsClassifier"
        ),
        "NearestCentroid": checks.nearest_centroid,
        "NeighborhoodComponentsAnalysis": None,
    },
    "sklearn.neural_network": unchecked("BernoulliRBM MLPClassifier MLPRegressor"),
    "sklearn.pipeline": unchecked("FeatureUnion Pipeline"),
    "sklearn.preprocessing": unchecked(
        "Binarizer FunctionTransformer KBinsDiscretizer KernelCenterer LabelBinarizer LabelEncoder "
        "MaxAbsScaler MinMaxScaler Normalizer OneHotEncoder OrdinalEncoder PolynomialFeatures "
        "PowerTransformer QuantileTransformer RobustScaler StandardScaler TargetEncoder"
    ),
    "sklearn.random_projection": unchecked("GaussianRandomProjection SparseRandomProjection"),
    "sklearn.semi_supervised": unchecked("LabelPropagation LabelSpreading SelfTrainingClassifier"),
    "sklearn.svm": {
        **checked_by(checks.support_vectors, "NuSVC SVC"),
        **unchecked("LinearSVC LinearSVR"),
    },
    "sklearn.tree": checked_by(
        checks.decision_tree,
        "DecisionTreeClassifier DecisionTreeRegressor ExtraTreeClassifier ExtraTreeRegressor",
    ),
}
"""By the module that offers them. A file may name a module below that one."""

UNREAD = (
    "sklearn._loss._loss.",
    "_loss.",  # The same module, as scikit-learn before 1.9 names it.
    "sklearn.linear_model._sgd_fast.",
    "sklearn.metrics._scorer._MultimetricScorer",
    "sklearn.metrics._scorer._PassthroughScorer",
    "sklearn.metrics._scorer._Scorer",
    "sklearn.neighbors._ball_tree.",
    "sklearn.neighbors._kd_tree.",
    "sklearn.neural_network._stochastic_optimizers.",
    "sklearn.utils._metadata_requests.",
)
"""Objects whose names begin so load as None: only training needs them, or a check remakes them."""


def listed_class(module: str, name: str) -> type | None:
    """Import a class that model files may hold, or return None if it is not listed."""
    home = _home(module, name)
    found: type | None = getattr(import_module(home), name) if home else None
    return found


def check_state(instance: object) -> None:
    """Run the checks of its class and of those that it inherits from."""
    for kind in type(instance).__mro__:
        home = _home(kind.__module__, kind.__name__)
        if home and (check := CLASSES[home][kind.__name__]):
            check(instance)


def _home(module: str, name: str) -> str | None:
    homes = (home for home in CLASSES if f"{module}.".startswith(f"{home}."))
    return next((home for home in homes if name in CLASSES[home]), None)
