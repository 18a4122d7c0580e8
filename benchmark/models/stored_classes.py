"""The classes that a model file may hold, each with the check of its state.

To add one, read what its `__setstate__` and its prediction do with each attribute. If that is
only numpy arithmetic, which checks shapes itself, list it under `plain`. If an attribute reaches
compiled code as an index or a size, or names something to call, write a check.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from seizurebench.models import state_checks as checks

Check = Callable[[Any], None]


def each(check: Check | None, names: str) -> dict[str, Check | None]:
    return dict.fromkeys(names.split(), check)


def plain(names: str) -> dict[str, Check | None]:
    return each(None, names)


CLASSES: dict[str, dict[str, Check | None]] = {
    "seizurebench.methods.cascade.classifiers": {
        "BoostedCascade": checks.cascade,
        "TunedLinearSvm": None,
    },
    "seizurebench.methods.deep.weights": {"Weights": checks.network_weights},
    "seizurebench.methods.learners.committee": plain("Committee"),
    "seizurebench.methods.learners.decoys": plain("Decoys"),
    "seizurebench.methods.learners.fast_forest": {"FastForest": checks.fast_forest},
    "seizurebench.methods.learners.monotone": plain("MonotoneLogistic"),
    "seizurebench.methods.monotone": plain("MonotoneLogistic"),
    "seizurebench.methods.learners.other_files": {"OtherFilesForest": checks.other_files_forest},
    "seizurebench.methods.learners.oversampling": plain("SmallClassSMOTE"),
    "seizurebench.methods.oversampling": plain("SmallClassSMOTE"),
    "imblearn.base": plain("FunctionSampler"),
    "imblearn.combine": plain("SMOTEENN SMOTETomek"),
    "imblearn.ensemble": plain(
        "BalancedBaggingClassifier BalancedRandomForestClassifier EasyEnsembleClassifier "
        "RUSBoostClassifier"
    ),
    "imblearn.over_sampling": plain(
        "ADASYN BorderlineSMOTE KMeansSMOTE RandomOverSampler SMOTE SMOTEN SMOTENC SVMSMOTE"
    ),
    "imblearn.pipeline": plain("Pipeline"),
    "imblearn.under_sampling": plain(
        "AllKNN ClusterCentroids CondensedNearestNeighbour EditedNearestNeighbours "
        "InstanceHardnessThreshold NearMiss NeighbourhoodCleaningRule OneSidedSelection "
        "RandomUnderSampler RepeatedEditedNearestNeighbours TomekLinks"
    ),
    "sklearn._loss.link": plain("HalfLogitLink IdentityLink Interval LogitLink MultinomialLogit"),
    "sklearn._loss.loss": plain(
        "ExponentialLoss HalfBinomialLoss HalfMultinomialLoss HalfSquaredError"
    ),
    "sklearn.calibration": plain(
        "CalibratedClassifierCV _CalibratedClassifier _SigmoidCalibration _TemperatureScaling"
    ),
    "sklearn.cluster": {
        **each(checks.k_means, "KMeans MiniBatchKMeans"),
        "FeatureAgglomeration": None,
    },
    "sklearn.compose": plain("ColumnTransformer"),
    "sklearn.covariance": plain("EmpiricalCovariance LedoitWolf OAS ShrunkCovariance"),
    "sklearn.cross_decomposition": plain("CCA PLSCanonical PLSRegression PLSSVD"),
    "sklearn.decomposition": plain(
        "DictionaryLearning FactorAnalysis FastICA IncrementalPCA KernelPCA "
        "LatentDirichletAllocation MiniBatchDictionaryLearning MiniBatchNMF MiniBatchSparsePCA NMF "
        "PCA SparseCoder SparsePCA TruncatedSVD"
    ),
    "sklearn.discriminant_analysis": plain(
        "LinearDiscriminantAnalysis QuadraticDiscriminantAnalysis"
    ),
    "sklearn.dummy": plain("DummyClassifier DummyRegressor"),
    "sklearn.ensemble": {
        **plain("AdaBoostClassifier BaggingClassifier ExtraTreesClassifier"),
        **plain(
            "RandomForestClassifier RandomForestRegressor RandomTreesEmbedding VotingClassifier"
        ),
        **plain("AdaBoostRegressor BaggingRegressor ExtraTreesRegressor VotingRegressor"),
        **each(checks.gradient_boosting, "GradientBoostingClassifier GradientBoostingRegressor"),
        "HistGradientBoostingClassifier": checks.histogram_boosting,
        **each(checks.stacking, "StackingClassifier StackingRegressor"),
    },
    "sklearn.ensemble._hist_gradient_boosting.binning": plain("_BinMapper"),
    "sklearn.ensemble._hist_gradient_boosting.predictor": plain("TreePredictor"),
    "sklearn.feature_selection": plain(
        "GenericUnivariateSelect RFE RFECV SelectFdr SelectFpr SelectFromModel SelectFwe "
        "SelectKBest SelectPercentile SequentialFeatureSelector VarianceThreshold"
    ),
    "sklearn.frozen": plain("FrozenEstimator"),
    "sklearn.gaussian_process._gpc": plain(
        "GaussianProcessClassifier _BinaryGaussianProcessClassifierLaplace"
    ),
    "sklearn.gaussian_process.kernels": plain(
        "ConstantKernel DotProduct ExpSineSquared Exponentiation Matern Product RBF "
        "RationalQuadratic Sum WhiteKernel"
    ),
    "sklearn.impute": plain("KNNImputer MissingIndicator SimpleImputer"),
    "sklearn.isotonic": plain("IsotonicRegression"),
    "sklearn.kernel_approximation": plain(
        "AdditiveChi2Sampler Nystroem PolynomialCountSketch RBFSampler SkewedChi2Sampler"
    ),
    "sklearn.linear_model": plain(
        "ARDRegression BayesianRidge ElasticNet ElasticNetCV HuberRegressor Lars LarsCV Lasso "
        "LassoCV LassoLars LassoLarsCV LassoLarsIC LinearRegression LogisticRegression "
        "LogisticRegressionCV OrthogonalMatchingPursuit OrthogonalMatchingPursuitCV "
        "PassiveAggressiveClassifier Perceptron QuantileRegressor Ridge RidgeClassifier "
        "RidgeClassifierCV RidgeCV SGDClassifier SGDRegressor TheilSenRegressor"
    ),
    "sklearn.manifold": plain("Isomap LocallyLinearEmbedding"),
    "sklearn.metrics._scorer": {"_CurveScorer": checks.scorer},
    "sklearn.mixture": plain("BayesianGaussianMixture GaussianMixture"),
    "sklearn.model_selection": {
        **plain("GridSearchCV RandomizedSearchCV"),
        **each(checks.threshold, "FixedThresholdClassifier TunedThresholdClassifierCV"),
    },
    "sklearn.model_selection._search_successive_halving": plain(
        "HalvingGridSearchCV HalvingRandomSearchCV _SubsampleMetaSplitter"
    ),
    "sklearn.model_selection._split": plain(
        "KFold LeaveOneOut RepeatedKFold RepeatedStratifiedKFold ShuffleSplit StratifiedKFold "
        "StratifiedShuffleSplit TimeSeriesSplit"
    ),
    "sklearn.multiclass": plain(
        "OneVsOneClassifier OneVsRestClassifier OutputCodeClassifier _ConstantPredictor"
    ),
    "sklearn.naive_bayes": plain("BernoulliNB CategoricalNB ComplementNB GaussianNB MultinomialNB"),
    "sklearn.neighbors": {
        **each(
            checks.neighbours, "KNeighborsClassifier NearestNeighbors RadiusNeighborsClassifier"
        ),
        "NearestCentroid": checks.nearest_centroid,
        "NeighborhoodComponentsAnalysis": None,
    },
    "sklearn.neural_network": plain("BernoulliRBM MLPClassifier MLPRegressor"),
    "sklearn.pipeline": plain("FeatureUnion Pipeline"),
    "sklearn.preprocessing": plain(
        "Binarizer FunctionTransformer KBinsDiscretizer KernelCenterer LabelBinarizer LabelEncoder "
        "MaxAbsScaler MinMaxScaler Normalizer OneHotEncoder OrdinalEncoder PolynomialFeatures "
        "PowerTransformer QuantileTransformer RobustScaler StandardScaler TargetEncoder"
    ),
    "sklearn.random_projection": plain("GaussianRandomProjection SparseRandomProjection"),
    "sklearn.semi_supervised": plain("LabelPropagation LabelSpreading SelfTrainingClassifier"),
    "sklearn.svm": {**each(checks.support_vectors, "NuSVC SVC"), **plain("LinearSVC LinearSVR")},
    "sklearn.tree": each(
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
