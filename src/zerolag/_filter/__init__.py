"""Operations on arrays along a timeline. Time is always axis 0."""
