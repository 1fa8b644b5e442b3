use super::*;

#[test]
fn test_counts_are_the_papers() {
    for (items, d, counting, semi_disjunct, disjunct) in [
        (10_000, 3, 38, 145, 124),
        (1_000_000, 10, 178, 806, 517),
        (1_000_000, 50, 783, 8294, 2520),
        (100_000_000, 10, 244, 922, 646),
        (1_000_000_000, 5, 143, 412, 366),
    ] {
        let plan = |design| Planner::new(items, d).plan(design).unwrap();
        assert_eq!(plan(Design::SemiDisjunct).tests, semi_disjunct);
        assert_eq!(plan(Design::Rrsd).tests, semi_disjunct);
        assert_eq!(plan(Design::Disjunct).tests, disjunct);
        assert_eq!(plan(Design::Disjunct).counting_bound, counting);
    }
}
